"""The location models, by the names that scenarios use."""

from emsactors.optimize.models.base import Model
from emsactors.optimize.models.drp import DynamicRedeployment
from emsactors.optimize.models.dsm import DoubleStandard
from emsactors.optimize.models.gclp import GradualCovering
from emsactors.optimize.models.lscp import SetCovering
from emsactors.optimize.models.mclp import MaximalCovering
from emsactors.optimize.models.mexclp import ExpectedCovering
from emsactors.optimize.models.p_center import PCenter
from emsactors.optimize.models.p_median import PMedian
from emsactors.optimize.models.rp import Redeployment
from emsactors.optimize.models.total_distance import TotalDistance
from emsactors.optimize.models.weighted_distance import WeightedDistance

MODELS: dict[str, Model] = {
    "lscp": SetCovering(),
    "mclp": MaximalCovering(),
    "total_distance": TotalDistance(),
    "weighted_distance": WeightedDistance(),
    "gclp": GradualCovering(),
    "dsm": DoubleStandard(),
    "rp": Redeployment(),
    "drp": DynamicRedeployment(),
    "mexclp": ExpectedCovering(),
    "p_median": PMedian(),
    "p_center": PCenter(),
}
