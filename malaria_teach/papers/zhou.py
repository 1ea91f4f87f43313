"""Zhou, Zhang and Georgescu: SEIRS humans, SI mosquitoes, standard incidence and noise."""

from functools import cache

from ..model.model import Model
from ._shared import with_set

__all__ = ["CITATION", "PRINTED_R0", "SETS", "model"]

CITATION = (
    "Zhou, Zhang and Georgescu, The evolution of a SEIRS-SI malaria model: deterministic and "
    "stochastic perspectives. The text we worked from names no journal or year."
)
PRINTED_R0 = {"disease_free": 0.6811, "endemic": 2.1537}
SETS = ("disease_free", "endemic")

_TABLE = """
        -> S_h : Lambda_h                         # human birth
    S_h -> E_h : beta*epsilon*phi*I_v*S_h/N_h     # human infection
    S_h ->     : mu_h*S_h                         # susceptible human death
    E_h -> I_h : alpha_1*E_h                      # progression
    E_h ->     : mu_h*E_h                         # exposed human death
    I_h -> R_h : b*I_h                            # recovery
    I_h ->     : psi*I_h                          # malaria death
    I_h ->     : mu_h*I_h                         # infected human death
    R_h -> S_h : kappa*R_h                        # loss of immunity
    R_h ->     : mu_h*R_h                         # recovered human death
        -> S_v : Lambda_v                         # mosquito birth
    S_v -> I_v : lambda*epsilon*phi*I_h*S_v/N_h   # mosquito infection
    S_v ->     : mu_v*S_v                         # susceptible mosquito death
    I_v ->     : mu_v*I_v                         # infected mosquito death
"""
_COMPARTMENTS = ("S_h", "E_h", "I_h", "R_h", "S_v", "I_v")
_BOTH = (
    {"phi": 0.502, "epsilon": 0.2, "beta": 0.8333, "lambda": 0.09, "mu_h": 0.04, "mu_v": 0.1429}
    | {"kappa": 0.0014, "alpha_1": 0.0588, "Lambda_h": 0.4, "psi": 0.05, "b": 0.005}
    | {"sigma_1": 0.18, "sigma_2": 0.18, "sigma_3": 0.18, "sigma_4": 0.10}
    | {"sigma_5": 0.25, "sigma_6": 0.15}
    | {"S_h": 8, "E_h": 1, "I_h": 1, "R_h": 0.1, "S_v": 130, "I_v": 10}
)
_VALUES = {"disease_free": _BOTH | {"Lambda_v": 20}, "endemic": _BOTH | {"Lambda_v": 200}}


@cache
def _template() -> Model:
    return Model(
        _TABLE,
        where={"N_h": "S_h + E_h + I_h + R_h", "N_v": "S_v + I_v"},
        infected=["E_h", "I_h", "I_v"],
        sigma={name: f"sigma_{i}" for i, name in enumerate(_COMPARTMENTS, start=1)},
    )


def model(name: str) -> Model:
    """System (1) with Table 2, and Lambda_v = 20 ("disease_free") or 200 ("endemic").

    The noise is that of (2), with the strengths of Section 4. The paper gives no starting state,
    so we chose (8, 1, 1, 0.1, 130, 10): every compartment positive, as its Theorem 3.1 needs, and
    totals near the disease-free ones for Lambda_v = 20. It lists a parameter tau that no equation
    uses, which we leave out, and names no unit of time. Its "relapse rate" kappa returns the
    recovered to the susceptible class, so we label that row as loss of immunity.

    >>> model("endemic").parameters["Lambda_v"]
    200.0
    """
    return with_set(_template(), _VALUES, name)
