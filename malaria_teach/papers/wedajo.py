"""Wedajo, Bole and Koya (2018): SIR humans, SI mosquitoes, and infected immigrants."""

from functools import cache

from ..model.model import Model
from ._shared import with_set

__all__ = ["CITATION", "PRINTED_R0", "SETS", "model"]

CITATION = (
    "Wedajo, Bole and Koya, Analysis of SIR mathematical model for malaria disease with the "
    "inclusion of infected immigrants, IOSR Journal of Mathematics 14 (2018), 10–21."
)
PRINTED_R0 = {"table3": 0.255288, "table4": 10.09971}
SETS = ("table3", "table4")

_TABLE = """
        -> S_h : pi_h             # human recruitment
    S_h -> I_h : beta_h*S_h*I_v   # human infection
    S_h ->     : alpha_h*S_h      # susceptible human death
        -> I_h : delta_h*I_h      # infected immigration
    I_h -> R_h : gamma_h*I_h      # recovery
    I_h ->     : rho_h*I_h        # malaria death
    I_h ->     : alpha_h*I_h      # infected human death
    R_h ->     : alpha_h*R_h      # recovered human death
        -> S_v : pi_v             # mosquito recruitment
    S_v -> I_v : beta_v*S_v*I_h   # mosquito infection
    S_v ->     : alpha_v*S_v      # susceptible mosquito death
    I_v ->     : alpha_v*I_v      # infected mosquito death
"""
_BOTH = {"alpha_h": 0.05, "beta_h": 0.01, "gamma_h": 0.9, "beta_v": 0.005}
_VALUES = {
    "table3": _BOTH
    | {"pi_h": 10, "delta_h": 0.001, "rho_h": 0.01, "pi_v": 25, "alpha_v": 2}
    | {"S_h": 120, "I_h": 20, "R_h": 18, "S_v": 110, "I_v": 240},
    "table4": _BOTH
    | {"pi_h": 2.5, "delta_h": 0.1, "rho_h": 0.001, "pi_v": 125, "alpha_v": 0.06}
    | {"S_h": 360, "I_h": 40, "R_h": 36, "S_v": 220, "I_v": 480},
}


@cache
def _template() -> Model:
    return Model(
        _TABLE,
        where={"N_h": "S_h + I_h + R_h", "N_v": "S_v + I_v"},
        infected=["I_h", "I_v"],
        new_infections=["human infection", "mosquito infection"],
    )


def model(name: str) -> Model:
    """Equations (1)–(5), with the values and start of "table3" or "table4".

    As in the paper's (15) and (16), infected immigration counts in V, not in F. The paper names
    no unit of time and has no noise.

    >>> model("table4").parameters["pi_h"]
    2.5
    """
    return with_set(_template(), _VALUES, name)
