"""Reading the right side of each equation, term by term, into a `System`."""

import graphlib
import re
from collections.abc import Collection, Iterable, Mapping

import sympy as sp

from ..errors import ModelError, located
from ..parser import parse
from ..scope import Scope
from ..spelling import NAME
from ..tokens import BRACKETS, Token, as_typed, tokenize
from .equations import Equation, read_equations
from .system import Piece, System
from .words import Vocabulary, bare

# Plain letters up to a *, and no LaTeX: the text was typed as a program is.
_PROGRAM = r"[^\\\x80-\U0010ffff]*\*[^\\]*"
# The dS dt that a PDF makes of a fraction.
_NO_STROKE = r"\(d ?\w+(\(t\))? d ?t ="
# Where does the exponent of e^-μ t end? And a PDF makes e−μt of it.
_LOOSE_EXPONENT = r"\be ?\^ ?-? ?(?!t\b)([0-9.]+ ?|[A-Za-z]\w* )[A-Za-z]\w*|\be-[\w. ]*\bt(au)?\b"


def read_system(
    text: object, where: Mapping[str, str], valued: Collection[str], spelt: Collection[str]
) -> System:
    """``valued`` names the parameters that have values, and ``spelt`` the user's other names."""
    equations = read_equations(text, where, [*spelt, *valued])
    odes = [each for each in equations if each.kind == "ode"]
    defined = {each.name: each for each in equations if each.kind == "definition"}
    start = {each.name: each.right for each in equations if each.kind == "start"}
    compartments = tuple(each.name for each in odes)
    vocabulary = Vocabulary(
        known=[*compartments, *defined, *valued],
        subscripts={name[1:] for name in compartments if re.fullmatch(r"[A-Z]\w\w?", name)},
        spells_products=bool(re.fullmatch(_PROGRAM, str(text))),
    )
    reader = _Reader(vocabulary, compartments, defined)
    definitions = reader.definitions()
    terms = [term for each in odes for term in reader.terms(each)]
    flattened = any(re.search(_NO_STROKE, each.place) for each in odes)
    return System(compartments, definitions, terms, reader.first_use, start, flattened)


class _Reader:
    """Turns right-hand sides into SymPy, with each defined name left as a symbol."""

    def __init__(
        self, vocabulary: Vocabulary, compartments: tuple[str, ...], defined: Mapping[str, Equation]
    ) -> None:
        self.first_use: dict[str, str] = {}
        self._vocabulary = vocabulary
        self._defined = defined
        self._populations = {name[-1] for name in compartments if len(name) > 1}  # The h of S_h.
        self._varying = {*compartments}
        self._uses = {name: set(_names(self._tokens(each))) for name, each in defined.items()}

    def definitions(self) -> dict[str, sp.Expr]:
        """Each after those that it uses, in whatever order they were printed."""
        needs = {name: sorted(used & self._defined.keys()) for name, used in self._uses.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = ", which is used by ".join(error.args[1])
            raise ModelError(f"The definitions go round in a circle: {circle}.") from None
        definitions = {}
        for name in order:
            definitions[name] = sp.Add(*(p.sign * p.rate for p in self.terms(self._defined[name])))
            if self._uses[name] & {"t", *self._varying}:
                self._varying.add(name)
        return definitions

    def terms(self, equation: Equation) -> list[Piece]:
        """The terms as printed. They are parsed apart, or SymPy would merge and cancel them."""
        tokens = self._tokens(equation)
        pieces = []
        with located(equation.place):
            for sign, term in _signed_terms(self._without_arguments(tokens)):
                # The parser has its own meanings for t, and for pi and step if they have no value.
                constants = set(_names(term)) - self._varying - {"t", "pi", "step"}
                constants |= {"pi", "step"} & set(self._vocabulary.known)
                value = parse(as_typed(term), Scope(self._varying, constants))[0].value
                pieces.append(Piece(equation.name, sign, value, printed=object()))
                for name in _names(term):
                    if value.has(sp.Symbol(name)):
                        self.first_use.setdefault(name, equation.place)
        return pieces

    def _tokens(self, equation: Equation) -> list[Token]:
        with located(equation.place):
            for raised in re.findall(r"[A-Za-z] ?\^ ?[{(]? ?([A-Za-z])\b", equation.right):
                if raised not in self._vocabulary.known and raised in self._populations:
                    raise ModelError(
                        f"a raised {raised} would be read as a power. Write it as a subscript."
                    )
            tokens = self._vocabulary.separate(tokenize(equation.right))
            if "e" in self._vocabulary.known:
                return tokens
            if found := re.search(_LOOSE_EXPONENT, as_typed(tokens)):
                raise ModelError(f"'{found[0]}' may be a power of e. If so, write exp(...).")
        # Unless the model has an e of its own, e^x is exp(x).
        text = re.sub(r"\be ?\^ ?(?=[({])", "exp", as_typed(tokens))
        return tokenize(re.sub(r"\be(?= ?\^)", "exp(1)", text))

    def _without_arguments(self, tokens: list[Token]) -> list[Token]:
        """f(N) becomes f, if f is defined as a formula in N. So does u(t), if u has a value."""

        def shortened(call: re.Match[str]) -> str:
            name = call[1]
            if name not in self._defined:
                is_constant = call[0] == f"{name}(t)" and name in self._vocabulary.known
                return f"{name} " if is_constant else call[0]
            declared = [bare(each) for each in self._defined[name].arguments]
            given = call[2].replace(" ", "").split(",")
            if declared and [bare(each) for each in given] not in (declared, ["t"]):
                raise ModelError(
                    f"{name} is defined at ({', '.join(self._defined[name].arguments)}), and used "
                    f"at something else. Define a name for each use, or write {name}*(...)."
                )
            is_call = declared or set(given) <= {"t", *self._uses[name]}
            return f"{name} " if is_call else call[0]

        text = re.sub(r" ?\( ?t ?\)", "(t)", as_typed(tokens))
        # A name, and what follows its bracket: up to the closing one, or up to an inner one.
        return tokenize(re.sub(rf"({NAME}) ?\((?=([^()]*))(?:\2\))?", shortened, text))


def _names(tokens: Iterable[Token]) -> list[str]:
    return [token.text for token in tokens if token.kind == "name"]


def _signed_terms(tokens: list[Token]) -> list[tuple[int, list[Token]]]:
    """Cut at each + and - that stands outside all brackets."""
    terms: list[tuple[int, list[Token]]] = [(1, [])]
    depth = 0
    for token in tokens:
        term = terms[-1][1]
        follows_an_operator = bool(term) and term[-1].text in ("*", "/", "^")
        if token.text in ("+", "-") and depth == 0 and not follows_an_operator:
            sign = 1 if token.text == "+" else -1
            if not term:  # A leading sign, or the second of + -.
                sign *= terms.pop()[0]
            terms.append((sign, []))
        else:
            depth += (token.text in BRACKETS) - (token.text in BRACKETS.values())
            term.append(token)
    if not terms[-1][1]:
        raise ModelError("a term is missing at its end. Was a continued line left behind?")
    return terms
