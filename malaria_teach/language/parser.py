"""A recursive-descent parser for rates. Nothing typed is ever evaluated as Python.

Each rule of the grammar is a method of `_Parser`:

sum     = product { ("+" | "-") product }
product = signed { ["*" | "/"] signed }
signed  = ("+" | "-" | "√") signed | atom ["^" signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"

A (t) after something that varies, as in I(t), I^2(t) or (S + I)(t), is passed over.
"""

from dataclasses import replace

import sympy as sp

from . import readings, terms
from .errors import ModelError
from .scope import Scope
from .spelling import name_latex
from .terms import RESERVED, Term
from .tokens import BRACKETS, END, Token, tokenize

__all__ = ["Scope", "parse"]


def parse(text: str, scope: Scope) -> tuple[Term, list[str]]:
    """Read an expression; return it and the parameters it names, in order."""
    parser = _Parser(tokenize(text), scope)
    term = parser.sum()
    if parser.peek() is not END:
        raise parser.unexpected()
    return term, parser.parameters


class _Parser:
    def __init__(self, tokens: list[Token], scope: Scope) -> None:
        self.tokens = tokens
        self.scope = scope
        self.position = 0
        self.depth = 0
        self.open_functions: list[str] = []
        self.parameters: list[str] = []

    def peek(self, ahead: int = 0) -> Token:
        index = self.position + ahead
        return self.tokens[index] if 0 <= index < len(self.tokens) else END

    def take(self) -> Token:
        self.position += 1
        return self.peek(-1)

    def bracket(self) -> readings.Bracket:
        return self.peek(), self.peek(1), self.peek(2)

    def sum(self) -> Term:
        signed = [("+", self.product())]
        while self.peek().text in ("+", "-"):
            sign = self.take().text
            signed.append((sign, self.product()))
        return terms.total(signed) if len(signed) > 1 else signed[0][1]

    def product(self) -> Term:
        start = self.position
        above = [self.signed()]
        below: list[Term] = []
        dividing = False
        while self.peek().text in ("*", "/") or self.peek().starts_a_factor:
            if self.peek().starts_a_factor:
                factor = self.tokens[start : self.position]
                readings.check_after_factor(factor, self.bracket(), self.scope, self.open_functions)
                readings.check_unwritten_product(self.peek(-1), self.peek(), dividing)
            else:
                readings.check_star(self.peek(-1), self.bracket())
                dividing = self.take().text == "/"
            start = self.position
            factors = below if dividing else above
            factors.append(self.signed())
        if len(above) == 1 and not below:
            return above[0]
        return terms.product(above, below)

    def signed(self) -> Term:
        self.depth += 1
        if self.depth > terms.MAX_DEPTH:
            raise ModelError(terms.TOO_DEEP)
        if self.skip("+"):
            term = self.signed()
        elif self.skip("-"):
            term = terms.negative(self.signed())
        elif self.skip("√"):
            term = self.root() or terms.call("sqrt", [self.signed()])
        else:
            start = self.position
            term = self.atom()
            self.pass_now(start)
            if self.skip("^"):
                term = terms.power(term, self.signed())
                self.pass_now(start)
        self.depth -= 1
        return term

    def pass_now(self, start: int) -> None:
        """Pass over a (t) that says when to take the factor which began at ``start``."""
        if readings.is_now(self.tokens[start : self.position], self.bracket(), self.scope):
            self.position += len(self.bracket())

    def root(self) -> Term | None:
        """LaTeX's [3]{I}, if that is what follows a root sign."""
        opening, index, closing = self.bracket()
        is_index = index.kind == "number" and self.peek(3).starts_a_factor
        if opening.text + closing.text != "[]" or not (is_index or self.peek(3).text == "{"):
            return None
        exponent = terms.product([terms.number("1")], [self.atom()])
        return terms.power(self.atom(), exponent)

    def skip(self, sign: str) -> bool:
        """Pass over this sign if it comes next, and say whether it did."""
        found = self.peek().text == sign
        if found:
            self.take()
        return found

    def atom(self) -> Term:
        token = self.peek()
        if token.text in BRACKETS:
            return self.bracketed()[0]
        if token.kind == "name":
            return self.named(self.take().text)
        if token.kind != "number":
            raise self.unexpected()
        readings.check_exponent(token.text, self.peek(1), self.scope)
        return terms.number(self.take().text)

    def bracketed(self, commas: bool = False) -> list[Term]:
        opening = self.take().text
        inside = [self.sum()]
        commas_met = []
        while commas and self.skip(","):
            commas_met.append((self.peek(-2), self.peek(-1), self.peek()))
            inside.append(self.sum())
        readings.check_commas(commas_met)
        if self.peek().text == ",":
            raise self.unexpected()
        if not self.skip(BRACKETS[opening]):
            raise ModelError(f"the bracket {opening} is never closed. Add {BRACKETS[opening]}.")
        return inside

    def named(self, name: str) -> Term:
        if name in RESERVED or (name == "step" and self.step_is_called()):
            return self.called(name)
        if name == "frac" and self.peek().text == "{":
            return terms.product([self.atom()], [self.atom()])
        # The (t) of I^p(t) belongs to I, and not to p.
        is_exponent = self.peek(-2).text == "^" and self.scope.varies(self.peek(-3).text)
        is_exponent &= not self.scope.varies(name)
        if self.peek().text in BRACKETS and not (is_exponent and self.peek(1).text == "t"):
            readings.check_after_name(name, self.bracket(), self.scope, self.open_functions)
        if name in self.scope.definitions:
            return replace(self.scope.definitions[name], latex=name_latex(name), is_sum=False)
        inside_angle = "sin" in self.open_functions or "cos" in self.open_functions
        if name == "pi" and inside_angle and name not in self.scope:
            return Term(sp.pi, r"\pi")
        if name != "t" and name not in self.scope.compartments:
            self.parameters.append(name)
        return terms.symbol(name)

    def step_is_called(self) -> bool:
        """Whether this step is the function, and not a name that multiplies what follows."""
        if "step" in self.scope or self.peek().text != "(":
            return False
        # Until values are given, step (1 - u) with a gap may yet be a parameter times a bracket.
        return not self.peek().after_gap or bool(self.scope.parameters)

    def called(self, name: str) -> Term:
        if self.peek().text not in BRACKETS:
            raise ModelError(f"{name} is a function, so it needs brackets: {name}(...).")
        if name == "sqrt" and (root := self.root()):
            return root
        self.open_functions.append(name)
        arguments = self.bracketed(commas=True)
        self.open_functions.pop()
        return terms.call(name, arguments)

    def unexpected(self) -> ModelError:
        token = self.peek()
        if token.text == ",":
            return ModelError(f"a comma is out of place. {readings.NO_COMMAS}")
        if not self.tokens:
            return ModelError("the expression is empty.")
        if token is END:
            return ModelError(f"a number or name is missing after the last {self.peek(-1).text!r}.")
        if token.text in BRACKETS.values():
            return ModelError(f"the bracket {token.text} closes nothing, or comes too early.")
        return ModelError(f"a number or name is missing before {token.text!r}.")
