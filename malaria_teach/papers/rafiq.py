"""Rafiq, Ahmadian, Raza, Baleanu, Ahsan and Abdul Sathar (2020): SEIR, with no mosquitoes."""

from functools import cache

from ..model.model import Model
from ._shared import with_set

__all__ = ["CITATION", "PRINTED_R0", "SETS", "model"]

CITATION = (
    "Rafiq, Ahmadian, Raza, Baleanu, Ahsan and Abdul Sathar, Numerical control measures of "
    "stochastic malaria epidemic model (2020)."
)
PRINTED_R0 = {"disease_free": 0.4365, "endemic": 1.3086}
SETS = ("disease_free", "endemic")

_TABLE = """
      -> S : Lambda           # recruitment
    S -> E : beta*S*I         # infection
    S ->   : mu*S             # susceptible death
    E -> I : alpha_1*E        # progression
    E ->   : mu*E             # exposed death
    I -> R : alpha_2*I        # removal
    I ->   : (mu + delta)*I   # infected death
    R ->   : mu*R             # removed death
"""
_BOTH = (
    {"Lambda": 0.5, "mu": 0.5, "alpha_1": 0.3, "alpha_2": 0.35, "delta": 0.01}
    | {"sigma_1": 0.09, "sigma_2": 0.08, "sigma_3": 0.07, "sigma_4": 0.05}
    | {"S": 0.4, "E": 0.3, "I": 0.2, "R": 0.1}
)
_VALUES = {"disease_free": _BOTH | {"beta": 1.001}, "endemic": _BOTH | {"beta": 3.001}}


@cache
def _template() -> Model:
    return Model(
        _TABLE,
        where={"N": "S + E + I + R"},
        infected=["E", "I"],
        sigma={"S": "sigma_1", "E": "sigma_2", "I": "sigma_3", "R": "sigma_4"},
    )


def model(name: str) -> Model:
    """Equations (1)–(4), with Table 2's "disease_free" (DFE) or "endemic" (EE) column.

    The rows are those of the paper's Table 1, in its order, and the noise is that of (7)–(10).
    The states are proportions. The paper names no unit of time.

    >>> len(model("endemic").transitions)
    8
    """
    return with_set(_template(), _VALUES, name)
