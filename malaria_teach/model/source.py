"""Writing SymPy expressions out as the source of one Python function.

SymPy's own `lambdify` writes a ``where`` name out in full wherever it is used. With one force of
infection in 60 age classes, that is 60 times the work to write and to run. Here it is written once.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp

from ..language.errors import ModelError
from .cancelling import EXPM1, LN, POWM1, Cancelling

_NAMES = {
    sp.Add: "sum",
    sp.Mul: "product",
    sp.Pow: "power",
    sp.exp: "exp",
    sp.log: "log",
    sp.sin: "sin",
    sp.cos: "cos",
    sp.Min: "least",
    sp.Max: "most",
    sp.Abs: "size",
    EXPM1: "expm1",
    LN: "ln",
    POWM1: "powm1",
}
# The derivative of a step is an impulse: zero on both sides of the jump, and undefined at it.
_JUMPS = {sp.Heaviside: "step", sp.DiracDelta: "impulse"}
_LONGEST_SUM = 100  # Python's compiler recurses once for each + in a row.


class Operation(NamedTuple):
    """The last thing done in working out an expression. The name is "" if it is none of ours."""

    name: str
    arguments: Sequence[sp.Expr]


def operation(expression: sp.Expr, cancelling: Cancelling) -> Operation:
    arguments = expression.args
    if expression.func in _JUMPS:
        return Operation(_JUMPS[expression.func], arguments[:1])
    if expression.is_Add:
        return Operation("sum", cancelling.terms(expression))
    if expression.is_Mul and (gate := next(filter(_is_gate, arguments), None)) is not None:
        others = [factor for factor in arguments if factor is not gate]
        return Operation("gated", [gate, sp.Mul(*others)])
    if expression.is_Pow and expression.exp == sp.S.Half:
        return Operation("sqrt", [expression.base])
    if expression.func == sp.log and sp.S.One in sp.Add.make_args(arguments[0]):
        return Operation("log1p", [arguments[0] - 1])
    if expression.func == sp.log and cancelling.base(arguments[0]) == 1:
        return Operation("ln", [arguments[0], cancelling.rise(arguments[0])])
    return Operation(_NAMES.get(expression.func, ""), arguments)


def _is_reciprocal(factor: sp.Expr) -> bool:
    return bool(factor.is_Pow and factor.exp == -1)


def _is_gate(factor: sp.Expr) -> bool:
    """A step, or a sum of steps. While it is 0, the rest of the product need not be defined."""
    terms = sp.Add.make_args(factor)
    cores = [term.as_coeff_Mul()[1] for term in terms if not term.is_Number]
    return bool(cores) and all(core.func == sp.Heaviside for core in cores)


class Source:
    """``text`` defines ``function(t, x, p)``, which calls the names that `operation` gives.

    Users' names may be Python keywords, so none of them reaches the text.
    """

    def __init__(
        self, expressions: Sequence[sp.Expr], states: Sequence[str], parameters: Sequence[str]
    ) -> None:
        x = {sp.Symbol(name): f"x{i}" for i, name in enumerate(states)}
        p = {sp.Symbol(name): f"p{i}" for i, name in enumerate(parameters)}
        self._variables = {sp.Symbol("t"): "t"} | x | p
        self._lines = [f"[{', '.join(x.values())}] = x", f"[{', '.join(p.values())}] = p"]
        self._cancelling = Cancelling(x)
        self._operations: dict[sp.Expr, Operation] = {}
        self._uses: Counter[sp.Expr] = Counter()
        self.borrowed: dict[str, Any] = {}
        self._count_uses(expressions)
        results = ", ".join(self._code(expression) for expression in expressions)
        self.text = "\n    ".join(["def function(t, x, p):", *self._lines, f"return [{results}]"])

    def _count_uses(self, expressions: Iterable[sp.Expr]) -> None:
        for expression in expressions:
            self._uses[expression] += 1
            if _is_reciprocal(expression) and expression in self._operations:
                self._uses[expression.base] += 1  # Each product divides by the base itself.
            if expression.args and expression not in self._operations:
                self._operations[expression] = operation(expression, self._cancelling)
                if self._operations[expression].name:
                    self._count_uses(self._operations[expression].arguments)

    def _code(self, expression: sp.Expr) -> str:
        """Code that can stand as a term of a sum. What is used twice gets a variable."""
        if expression in self._variables:
            return self._variables[expression]
        if expression.is_Number or expression.is_NumberSymbol:
            return repr(float(expression))
        code = self._written_out(expression)
        if self._uses[expression] == 1:
            return code
        variable = f"v{len(self._lines)}"
        self._lines.append(f"{variable} = {code}")
        self._variables[expression] = variable
        return variable

    def _written_out(self, expression: sp.Expr) -> str:
        name, arguments = self._operations.get(expression, ("", ()))
        if not name:
            return self._borrow(expression)
        if name == "product":
            return self._product(arguments)
        if name == "power":
            base, exponent = arguments
            times = str(exponent) if exponent.is_Integer else self._code(exponent)
            return f"({self._code(base)})**({times})"
        codes = [self._code(argument) for argument in arguments]
        if name != "sum":
            return f"{name}({', '.join(codes)})"
        if len(codes) > _LONGEST_SUM:
            return f"sum([{', '.join(codes)}])"
        return f"({' + '.join(codes)})".replace(" + -", " - ")

    def _product(self, factors: Sequence[sp.Expr]) -> str:
        # Dividing is safer than multiplying by 1/N, which overflows while S*I/N is still small.
        below = [factor.base for factor in factors if _is_reciprocal(factor)]
        above = [factor for factor in factors if not _is_reciprocal(factor)]
        code = "*".join(self._code(factor) for factor in above) or "1.0"
        code += "".join(f"/({self._code(factor)})" for factor in below)
        return "-" + code.removeprefix("-1.0*") if code.startswith("-1.0*") else code

    def _borrow(self, expression: sp.Expr) -> str:
        """Leave to SymPy a function that no table can hold, as may come out of its algebra."""
        symbols = list(expression.free_symbols)
        name = f"borrowed{len(self.borrowed)}"
        try:
            self.borrowed[name] = sp.lambdify(symbols, expression, "numpy", dummify=True)
        except (NotImplementedError, ValueError):
            inner = expression.expr if isinstance(expression, sp.Derivative) else expression
            names = f"a formula with {inner.func.__name__}"
            raise ModelError(
                f"We cannot work out {names} in numbers. Use powers, exp, log, sin and cos."
            ) from None
        return f"{name}({', '.join(self._variables[symbol] for symbol in symbols)})"
