from emsactors.optimize.models.dsm import DoubleStandard


class Redeployment(DoubleStandard):
    """Redeployment, as in the Val-de-Marne study: the double standard model, less move costs.

    max Σ w_i [c1_i ≥ 2] − Σ M_jk over ambulances k sent to stations j, subject to c2_i ≥ 1 for
    every zone and Σ w_i [c1_i ≥ 1] ≥ alpha Σ w_i. M is `move_cost`.
    """
