"""The inequality of arithmetic and geometric means, as Volterra's function needs it."""

import numpy as np

from ...model.numeric import Array
from ...model.polynomials import Polynomial
from ...model.precise import precise
from .polynomials import log_of_size

# The weights are found in floating point, and the usual case is an equality.
ROUNDING = 1e-12
_BALANCED = 1e-14
_NEWTON_STEPS = 200


def means_outweigh(polynomial: Polynomial, is_exact: bool) -> bool:
    """Whether the positive terms outweigh the only negative one, as in x² + 1 − 2x.

    Divided by that term they are Σ c·exp(a·u) in u = log x. For any weights v that sum to 1 with
    Σ v·a = 0, this is at least Π (c/v)^v. The best weights are the terms' shares at the minimum.
    """
    negative = [(monomial, c) for monomial, c in polynomial.items() if c < 0]
    positive = {monomial: c for monomial, c in polynomial.items() if c > 0}
    if len(negative) != 1 or len(positive) < 2:
        return False
    ((power, size),) = negative
    a = np.array(list(positive), dtype=float) - power
    log_c = np.array([log_of_size(c / size) for c in positive.values()])
    u = np.linalg.lstsq(a, -log_c)[0]
    for _ in range(_NEWTON_STEPS):
        heights = log_c + a @ u
        roots = np.exp((heights - heights.max()) / 2)
        v = roots**2 / (roots @ roots)
        if np.abs(v @ a).max() < _BALANCED:
            used = v > 0
            log_of_geometric_mean = v[used] @ (log_c[used] - np.log(v[used]))
            falls_short = is_exact and _is_negative_at(polynomial, u)
            return bool(log_of_geometric_mean > -ROUNDING) and not falls_short
        # Newton's step towards the minimum, as least squares because the Hessian may be singular.
        u -= np.linalg.lstsq(a * roots[:, None], roots)[0]
    return False


def _is_negative_at(polynomial: Polynomial, u: Array) -> bool:
    """An equilibrium that is wrong in its sixth digit leaves a shortfall only in the twelfth."""
    terms = [
        precise.exp(precise.fdot(monomial, u.tolist())) * c.numerator / c.denominator
        for monomial, c in polynomial.items()
    ]
    return bool(precise.fsum(terms) < -(ROUNDING**2) * precise.fsum(terms, absolute=True))
