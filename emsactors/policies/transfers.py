"""Routes for the crews that carry only transfers."""

import numpy as np

from emsactors.domain.arrays import Floats, Points
from emsactors.domain.decision import Routes
from emsactors.policies.views import TransferView


class TabuRoutes:
    """Least lateness plus overtime, and then least distance, in the traffic of the moment."""

    def plan_routes(self, view: TransferView) -> Routes:
        from emsactors.optimize.routing import RoutingProblem, plan_routes

        _, pickups, dropoffs, opens, closes, service = map(
            np.array, zip(*view.bookings, strict=True)
        )
        _, ready, starts, ends, depots = map(np.array, zip(*view.shifts, strict=True))

        def minutes(origins: Points, destinations: Points) -> Floats:
            table = view.territory.travel.table(origins, destinations, False)
            return table * view.territory.pace(view.time_min)

        problem = RoutingProblem(
            opens=opens,
            closes=closes,
            service_min=service,
            ready=ready,
            shift_end=ends,
            first_min=minutes(starts, pickups),
            first_km=np.abs(starts[:, None] - pickups),
            link_min=minutes(dropoffs, pickups),
            link_km=np.abs(dropoffs[:, None] - pickups),
            last_min=minutes(dropoffs, depots).T,
            last_km=np.abs(depots[:, None] - dropoffs),
            idle_min=minutes(starts, depots).diagonal(),
            idle_km=np.abs(depots - starts),
            allowed=view.allowed,
        )
        return Routes(plan_routes(problem, view.routes).routes)
