"""Where the patient is taken."""

import numpy as np

from emsactors.domain.decision import Destination
from emsactors.domain.errors import InputError
from emsactors.domain.scenario import Scenario
from emsactors.policies.views import HospitalView


class NearestHospital:
    def __init__(self, scenario: Scenario) -> None:
        pass

    def choose_hospital(self, view: HospitalView) -> Destination:
        return Destination(view.candidates.item(view.minutes.argmin()))


class ByShare(NearestHospital):
    """Drawn by each open hospital's `share`; the nearest, if all with a share are closed."""

    def __init__(self, scenario: Scenario) -> None:
        shares = [hospital.share for hospital in scenario.region.hospitals]
        if None in shares or not any(shares):
            raise InputError(
                "hospital.policy: 'share' needs a share for every hospital, and not all 0. "
                "Add a 'share' column to region.hospitals."
            )
        self._shares = np.array(shares)

    def choose_hospital(self, view: HospitalView) -> Destination:
        edges = self._shares[view.candidates].cumsum()
        if not edges[-1]:
            return super().choose_hospital(view)
        return Destination(view.candidates.item((edges / edges[-1] > view.draw).argmax()))
