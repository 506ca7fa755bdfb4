"""What one replication leaves behind. Every metric and picture derives from this."""

from dataclasses import dataclass

import numpy as np

from emsactors.domain.event import ENDINGS, Events, Kind, is_among
from emsactors.domain.request import Requests
from emsactors.domain.scenario import Scenario


@dataclass(frozen=True)
class History:
    replication: int
    requests: Requests
    events: Events
    time_min: float
    """The clock when this was taken."""
    finished: bool = True

    def window(self, scenario: Scenario) -> tuple[float, float]:
        """The measured time. A whole replay lasts until its last request is served."""
        end = self.time_min
        if scenario.horizon_min is not None:
            end = min(end, scenario.horizon_min)
        elif self.finished:
            kinds = self.events["kind"]
            marks = is_among(kinds, ENDINGS - {Kind.UNSERVED} | {Kind.RECEIVED})
            end = float(np.max(self.events["time_min"], initial=0, where=marks))
        return min(scenario.warmup_min, end), end
