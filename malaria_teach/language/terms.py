"""Arithmetic on terms: a SymPy value, kept beside its LaTeX in the order it was typed.

SymPy evaluates eagerly, so each operation first refuses whatever would take it minutes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from .errors import ModelError, shorten
from .spelling import name_latex

MAX_DEPTH = 30
MAX_PIECES = 60_000
MAX_POWER = 100
MAX_ARGUMENTS = 10
_MAX_BITS = 2000
_MAX_LOG_MULTIPLE = 10_000  # SymPy makes a power of c log(x) inside exp, and works it out.

FUNCTIONS: dict[str, tuple[Callable[..., sp.Expr], Callable[..., float]]] = {
    "exp": (sp.exp, math.exp),
    "log": (sp.log, math.log),
    "ln": (sp.log, math.log),
    "sqrt": (sp.sqrt, math.sqrt),
    "sin": (sp.sin, math.sin),
    "cos": (sp.cos, math.cos),
    "min": (sp.Min, min),
    "max": (sp.Max, max),
    "abs": (sp.Abs, abs),
    "step": (lambda value: sp.Heaviside(value, 1), lambda value: float(value >= 0)),
}
# A model may have a name of its own called step, which is then no function.
RESERVED = FUNCTIONS.keys() - {"step"}
_TOO_LARGE = "a number is beyond the limit of floating point (about 1e-300 to 1e300)."
_POWER_TOO_LARGE = f"a power is over the limit of {MAX_POWER}."
TOO_DEEP = f"the expression is nested past the limit of {MAX_DEPTH} levels."


@dataclass(frozen=True)
class Term:
    """``pieces`` and ``depth`` measure the value with every ``where`` name written out."""

    value: sp.Expr
    latex: str
    is_sum: bool = False
    pieces: int = 1
    depth: int = 0

    @property
    def factor_latex(self) -> str:
        return rf"\left({self.latex}\right)" if self.is_sum else self.latex


def symbol(name: str) -> Term:
    return Term(sp.Symbol(name), name_latex(name))


def number(text: str) -> Term:
    digits, _, exponent = text.lower().partition("e")
    if len(text) > 400 or abs(int(exponent or 0)) > 300:
        raise ModelError(_TOO_LARGE)
    scale = sp.Integer(10) ** int(exponent or 0)
    latex = rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
    whole, _, decimals = digits.partition(".")
    return _checked(sp.Rational(int(whole + decimals), 10 ** len(decimals)) * scale, latex, [])


def negative(term: Term) -> Term:
    return replace(term, value=-term.value, latex=f"-{term.factor_latex}", is_sum=True)


def total(signed: Sequence[tuple[str, Term]]) -> Term:
    latex = signed[0][1].latex + "".join(f" {sign} {t.factor_latex}" for sign, t in signed[1:])
    value = sp.Add(*(-term.value if sign == "-" else term.value for sign, term in signed))
    return replace(_checked(value, latex, [term for _, term in signed]), is_sum=True)


def product(above: Sequence[Term], below: Sequence[Term]) -> Term:
    if any(term.value.is_zero for term in below if term.value.is_number):
        raise ModelError("it divides by zero.")
    value = sp.Mul(*(term.value for term in above), *(1 / term.value for term in below))
    latex = _side_by_side(above)
    if below:
        latex = rf"\frac{{{latex}}}{{{_side_by_side(below)}}}"
    return _checked(value, latex, [*above, *below])


def _side_by_side(factors: Sequence[Term]) -> str:
    if len(factors) == 1:
        return factors[0].latex
    latex = factors[0].factor_latex
    for factor in factors[1:]:
        starts_with_number = factor.factor_latex.lstrip("{")[0] in "0123456789."
        latex += (r" \cdot " if starts_with_number else r"\,") + factor.factor_latex
    return latex


def power(base: Term, exponent: Term) -> Term:
    simple = base.depth == 0 and not base.is_sum and "^" not in base.latex
    latex = base.latex if simple or base.value.is_Symbol else rf"\left({base.latex}\right)"
    if base.value.is_number and exponent.value.is_number:
        value = _constant("a power", math.pow, [base, exponent])
        if exponent.value.is_Integer and abs(exponent.value) <= MAX_POWER:
            value = base.value**exponent.value
    elif exponent.value.is_number and abs(exponent.value) > MAX_POWER:
        raise ModelError(_POWER_TOO_LARGE)
    else:
        value = base.value**exponent.value
    return _checked(value, f"{{{latex}}}^{{{exponent.latex}}}", [base, exponent])


def call(name: str, arguments: Sequence[Term]) -> Term:
    if name in ("min", "max"):
        if not 2 <= len(arguments) <= MAX_ARGUMENTS:
            raise ModelError(f"{name} takes from 2 arguments up to a limit of {MAX_ARGUMENTS}.")
    elif len(arguments) != 1:
        raise ModelError(f"{name} takes one argument. A decimal has a point: 0.5, not 0,5.")
    symbolic, numeric = FUNCTIONS[name]
    values = [argument.value for argument in arguments]
    if all(value.is_number for value in values):
        value = _constant(name, numeric, arguments)
    elif name == "exp" and any(map(_is_vast_multiple_of_log, values[0].atoms(sp.Mul))):
        raise ModelError(_POWER_TOO_LARGE)
    else:
        try:
            value = symbolic(*values)
        except ValueError:
            raise ModelError(f"an argument of {name} is not a real number.") from None
    inside = ", ".join(argument.latex for argument in arguments)
    special = {
        "sqrt": rf"\sqrt{{{inside}}}",
        "abs": rf"\left|{inside}\right|",
        "step": rf"\operatorname{{step}}\left({inside}\right)",
    }
    return _checked(value, special.get(name, rf"\{name}\left({inside}\right)"), arguments)


def _is_vast_multiple_of_log(product: sp.Expr) -> bool:
    multiple, rest = product.as_coeff_Mul()
    return isinstance(rest, sp.log) and bool(abs(multiple) > _MAX_LOG_MULTIPLE)


def _constant(name: str, function: Callable[..., float], arguments: Sequence[Term]) -> sp.Expr:
    values = [float(argument.value) for argument in arguments]
    try:
        result = function(*values)
    except OverflowError:
        raise ModelError(_TOO_LARGE) from None
    except ValueError:
        raise ModelError(f"{name} of {shorten(values)} is not a real number.") from None
    if name == "exp" and not result:  # Too small for a float, but no proof may take it for 0.
        return sp.exp(sp.Rational(repr(values[0])))
    return sp.Integer(result) if result.is_integer() and abs(result) < 1e15 else sp.Float(result)


def _checked(value: sp.Expr, latex: str, parts: Sequence[Term]) -> Term:
    pieces = 1 + sum(part.pieces for part in parts)
    depth = max((part.depth + 1 for part in parts), default=0)
    if depth > MAX_DEPTH:
        raise ModelError(TOO_DEEP)
    if pieces > MAX_PIECES:
        raise ModelError(f"written out, the expression is over the limit of {MAX_PIECES} pieces.")
    if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I, sp.re):
        raise ModelError("the expression is infinite or not a real number.")
    for atom in value.atoms(sp.Number, sp.Pow):
        if atom.is_Pow and atom.exp.is_Number and abs(atom.exp) > MAX_POWER:
            raise ModelError(_POWER_TOO_LARGE)
        if atom.is_Number and not math.isfinite(float(atom)):
            raise ModelError(_TOO_LARGE)
        if atom.is_Rational and atom.q.bit_length() > _MAX_BITS:
            raise ModelError(_TOO_LARGE)
    return Term(value, latex, pieces=pieces, depth=depth)
