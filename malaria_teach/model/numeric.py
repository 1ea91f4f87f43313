"""Turning SymPy expressions into fast functions of (t, x, p), and differentiating those."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from .source import Source

Array = NDArray[Any]
TIME = sp.Symbol("t")
TINY_STEP = 1e-60  # Its square is lost beside any value, and its fifth power is still a float.
NEAR_ONE = 0.5  # Taking 1 from a number that is further from it loses no digit.
_ZERO, _ONE = np.array([0.0, 1.0])  # To divide by Python's own zero would raise.


def _ln(value: float, less_one: float) -> float:
    """The logarithm, from whichever of the two has the more digits."""
    return math.log1p(less_one) if abs(value - 1) < NEAR_ONE else math.log(value)


def _powm1(base: float, less_one: float, power: float) -> float:
    """base^power − 1, by way of logarithms, since the subtraction would lose digits."""
    if base > 0:
        return math.expm1(power * _ln(base, less_one))
    plain: float = base**power - 1
    return plain


SMOOTH = ("exp", "expm1", "log", "log1p", "sqrt", "sin", "cos")
ON_FLOATS = {name: getattr(math, name) for name in SMOOTH} | {
    "ln": _ln,
    "powm1": _powm1,
    "least": min,
    "most": max,
    "size": abs,
    "step": lambda value: 1.0 if value >= 0 else 0.0 if value < 0 else math.nan,
    "impulse": lambda value: 0 * value if value else math.nan,
    "gated": lambda gate, value: gate * value if gate else 0.0,
}


def _exp(value: Array) -> Array:
    """An overflow stays real, so that 1/(1 + exp(z)) is 0 in a complex step too, and not NaN."""
    power = np.exp(value)
    return np.where(np.isinf(power), np.inf, power) if np.iscomplexobj(power) else power


def _log1p(value: Array) -> Array:
    """NumPy's own forms 1 + z if z is complex, which loses a small real part."""
    if np.iscomplexobj(value):
        near_zero = np.log1p(value.real) + 1j * value.imag / (1 + value.real)
        return np.where(np.abs(value) < 1e-8, near_zero, np.log1p(value))
    return np.asarray(np.log1p(value))


def _step(value: Any) -> Any:
    """A step of the time alone is one number, on which np.where is ten times as slow."""
    if isinstance(value, float):
        return _ONE if value >= 0 else _ZERO if value < 0 else value
    return np.where(np.isnan(value), np.nan, np.greater_equal(value, 0))


def _gated(gate: Any, value: Any) -> Any:
    if isinstance(gate, float):
        return gate * value if gate else _ZERO
    return np.where(gate == 0, 0, gate * value)


def _ln_of_arrays(value: Array, less_one: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.where(np.abs(value - 1) < NEAR_ONE, _log1p(less_one), np.log(value))


def _powm1_of_arrays(base: Array, less_one: Array, power: Array) -> Array:
    with np.errstate(all="ignore"):
        exponent = power * _ln_of_arrays(base, less_one)
        is_near_one = (np.abs(exponent) < 1) & (np.real(base) > 0)
        return np.asarray(np.where(is_near_one, np.expm1(exponent), base**power - 1))


# NumPy orders complex numbers by real part and then imaginary part, so these make a complex step
# give the one-sided derivative at a corner or a jump.
ON_ARRAYS = {name: getattr(np, name) for name in SMOOTH} | {
    "exp": _exp,
    "log1p": _log1p,
    "ln": _ln_of_arrays,
    "powm1": _powm1_of_arrays,
    "least": lambda *values: reduce(np.minimum, values),
    "most": lambda *values: reduce(np.maximum, values),
    "size": lambda value: np.maximum(value, -value),
    "step": _step,
    "impulse": lambda value: np.where(np.real(value) == 0, np.nan, 0 * value),
    "gated": _gated,
}


class Compiled:
    """Expressions as one function. ``x`` has a row a compartment; ``p`` lists the parameters.

    >>> square = Compiled([sp.Symbol("a") * sp.Symbol("X") ** 2], ["X"], ["a"])
    >>> square(0, np.array([3.0]), np.array([2.0])).tolist()
    [18.0]
    """

    def __init__(
        self, expressions: Sequence[sp.Expr], states: Sequence[str], parameters: Sequence[str]
    ) -> None:
        self.expressions = [sp.S(expression) for expression in expressions]
        self.states = states
        self.parameters = parameters

    def __reduce__(self) -> tuple[Any, ...]:
        """Generated functions cannot be pickled, and are made again when needed."""
        return Compiled, (self.expressions, self.states, self.parameters)

    @cached_property
    def _code(self) -> tuple[Any, dict[str, Any]]:
        source = Source(self.expressions, self.states, self.parameters)
        return compile(source.text, "<rates>", "exec"), source.borrowed

    def using(self, functions: Mapping[str, Any]) -> Callable[..., list[Any]]:
        """The function, for the kind of number on which these ``functions`` work."""
        code, borrowed = self._code
        names = {"inf": math.inf, "nan": math.nan, **functions, **borrowed}
        exec(code, names)
        function: Callable[..., list[Any]] = names["function"]
        return function

    @cached_property
    def on_floats(self) -> Callable[[float, list[float], list[float]], list[float]]:
        """Several times faster than NumPy for one state, but raises where NumPy gives NaN."""
        return self.using(ON_FLOATS)

    @cached_property
    def on_arrays(self) -> Callable[[Any, Array, Array], list[Any]]:
        return self.using(ON_ARRAYS)

    def __call__(self, t: float | Array, x: Array, p: Array) -> Array:
        """Shape (expressions, *x.shape[1:]), with NaN or inf where one is undefined."""
        values = np.empty((len(self.expressions), *x.shape[1:]), np.result_type(x, p, float))
        with np.errstate(all="ignore"):
            for index, value in enumerate(self.on_arrays(np.asarray(t, float), x, p)):
                values[index] = value
        return values


def size_of_terms(total: sp.Expr) -> sp.Expr:
    """What a sum would be if its terms did not cancel. Its rounding error is in proportion."""
    sizes = (sp.Abs(term, evaluate=False) for term in sp.Add.make_args(total))
    return sp.Add(*sizes, evaluate=False)


def value_and_derivative(
    function: Callable[[Array], Array], x: Array, step: float = TINY_STEP
) -> tuple[Array, Array]:
    """f(x), and its Jacobian by the complex step Im f(x + ih)/h, which has no cancellation.

    ``x`` has shape (n, ...) and the Jacobian (outputs, n, ...).
    """
    size = len(x)
    # A column for each compartment, and a last one with no nudge, which gives the value.
    nudges = np.eye(size, size + 1).reshape(size, size + 1, *[1] * (x.ndim - 1))
    values = function(x[:, None] + 1j * step * nudges)
    with np.errstate(over="ignore"):
        slopes = np.where(np.isfinite(values), values.imag / step, np.nan)
    return values[:, -1].real, slopes[:, :-1]


def derivative(function: Callable[[Array], Array], x: Array, step: float = TINY_STEP) -> Array:
    return value_and_derivative(function, x, step)[1]
