"""Taftaf, Benazza, Louartassi and Hamidi (2023): immigration and density-dependent death."""

from functools import cache

from ..model.model import Model
from ._shared import with_set

__all__ = ["CITATION", "PRINTED_R0", "SETS", "model"]

CITATION = (
    "Taftaf, Benazza, Louartassi and Hamidi, Analysis of a malaria transmission mathematical "
    "model considering immigration, Journal of Mathematics and Computer Science 30 (2023), "
    "doi:10.22436/jmcs.030.04.08."
)
PRINTED_R0 = {"table2": 0.6029, "table3": 1.2143}
SETS = ("table2", "table3")

_TABLE = """
        -> S_h : Lambda_h         # human immigration
        -> S_h : b_h*N_h          # human birth
    S_h -> I_h : beta_1*S_h*I_h   # human infection by humans
    S_h -> I_h : beta_2*S_h*I_v   # human infection by mosquitoes
    S_h ->     : f_h*S_h          # susceptible human death
    I_h -> R_h : gamma_h*I_h      # recovery
    I_h ->     : delta_h*I_h      # human malaria death
    I_h ->     : f_h*I_h          # infected human death
    R_h ->     : f_h*R_h          # recovered human death
        -> S_v : Lambda_v         # mosquito immigration
        -> S_v : b_v*N_v          # mosquito birth
    S_v -> I_v : beta_3*S_v*I_h   # mosquito infection
    S_v ->     : f_v*S_v          # susceptible mosquito death
    I_v ->     : delta_v*I_v      # mosquito malaria death
    I_v ->     : f_v*I_v          # infected mosquito death
"""
_WHERE = {
    "N_h": "S_h + I_h + R_h",
    "N_v": "S_v + I_v",
    "f_h": "mu_1h + mu_2h*N_h",
    "f_v": "mu_1v + mu_2v*N_v",
}
_VALUES = {
    "table2": {"Lambda_h": 0.02, "b_h": 9.6062e-6, "mu_1h": 4.212e-4, "mu_2h": 1e-7}
    | {"Lambda_v": 25, "b_v": 0.0165, "mu_1v": 0.7, "mu_2v": 2.279e-4}
    | {"gamma_h": 3.704e-3, "delta_h": 0.01, "delta_v": 1e-3}
    | {"beta_1": 1e-4, "beta_2": 1e-2, "beta_3": 2.2974e-4}
    | {"S_h": 120, "I_h": 20, "R_h": 18, "S_v": 110, "I_v": 70},
    "table3": {"Lambda_h": 6.4666, "b_h": 7.666e-5, "mu_1h": 8.8e-5, "mu_2h": 1e-7}
    | {"Lambda_v": 31.7988, "b_v": 0.13, "mu_1v": 0.3, "mu_2v": 4e-5}
    | {"gamma_h": 0.035, "delta_h": 1.8e-2, "delta_v": 0.1}
    | {"beta_1": 1e-5, "beta_2": 1e-4, "beta_3": 0.004}
    | {"S_h": 7000, "I_h": 40, "R_h": 360, "S_v": 220, "I_v": 480},
}


@cache
def _template() -> Model:
    return Model(_TABLE, where=_WHERE, infected=["I_h", "I_v"])


def model(name: str) -> Model:
    """System (2.1), with the values and start of "table2" or "table3".

    The paper has no F and V. We put all three infection terms in F, so `r0` is not the number
    that the paper calls R0. "table2" has b_h and b_v rounded as that table prints them, not as
    its (3.7) gives them. The rate f stands for death and emigration together. The paper names no
    unit of time and has no noise.

    >>> model("table2").parameters["b_v"]
    0.0165
    """
    return with_set(_template(), _VALUES, name)
