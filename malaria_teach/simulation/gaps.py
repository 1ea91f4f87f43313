"""A trough in a gap, such as 1 − p, or N − S − R written for I.

Floats cannot tell p from 1 once 1 − p is below 1e-16, so p would never come down again. If such a
gap gets narrow, the run starts afresh with the gap as one more compartment, which keeps its digits.
"""

import copy
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import chain, compress

import numpy as np
import sympy as sp

from ..language.rows import Row, Transition
from ..language.terms import Term
from ..model.formulas import Formulas
from ..model.intervals import Interval, bounds
from ..model.numeric import TIME, Array, Compiled, size_of_terms
from ..model.signs import NEGATIVE, NOT_POSITIVE, POSITIVE, Sign, Signs
from ..model.structure import Structure

_NARROW = 0.01  # As a share of its terms. A gap takes many steps to lose its digits from here.
_MAX_NAMES = 12  # Factorising an equation with more names than this can take seconds.
_ALWAYS = Interval(np.array([-1e100]), np.array([1e100]))


class Narrowed(Exception):
    """A gap that could open again has become narrow."""


class Gaps:
    """A table's gaps, each linear in the compartments, and its rows in their terms."""

    def __init__(self, formulas: Formulas) -> None:
        self._compile = formulas.compile
        self._state = set(formulas.symbols)
        self.sums: dict[sp.Symbol, sp.Expr] = {}
        self._shapes: dict[sp.Expr, tuple[sp.Symbol, sp.Expr]] = {}
        # The rows p·s and p²·s hide a gap, so such an equation becomes one row, in factors.
        factored = {
            name: ode
            for name, written in formulas.odes.items()
            if (ode := self._factored(written, sp.Symbol(name))) is not None
        }
        rows = [_without(factored.keys(), row) for row in formulas.transitions]
        rows += [_inflow(name, ode) for name, ode in factored.items()]
        self.rows = [replace(row, term=Term(self._named(row.rate), "")) for row in rows]

    @cached_property
    def levels(self) -> Compiled:
        """Each gap, followed by the size of its terms."""
        pairs = [(g, size_of_terms(g)) for g in self.sums.values()]
        return self._compile(list(chain(*pairs)))

    @cached_property
    def seasons(self) -> Compiled:
        """Sums such as 1 + a*cos(t), whose sign depends on the size of a."""
        sums = sp.Tuple(*(row.rate for row in self.rows)).atoms(sp.Add)
        waves = [each for each in sums if each.has(sp.cos, sp.sin)]
        return self._compile([w for w in waves if not w.has_xfree({*self._state, *self.sums})])

    def _factored(self, ode: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
        crowding = [term for term in sp.Add.make_args(ode) if _degree(term, x) > 1]
        if not (crowding and ode.is_Add) or len(ode.free_symbols) > _MAX_NAMES:
            return None
        sign = Signs(dict.fromkeys(ode.free_symbols - {TIME}, POSITIVE))
        if all(sign(term) <= NOT_POSITIVE for term in crowding):
            return None  # It has a ceiling, but nothing drives it away from there.
        # SymPy would take a function apart, and exp(-(t - 730)^2) would overflow.
        whole = ode.atoms(sp.Pow, sp.Function, sp.Min, sp.Max)
        masks = {each: sp.Dummy() for each in sp.ordered(whole) if not _is_small_power(each)}
        factored = sp.factor(ode.xreplace(masks)).xreplace({v: k for k, v in masks.items()})
        has_gap = any(self._is_gap(each) and each.has(x) for each in sp.Mul.make_args(factored))
        return factored if has_gap and factored.is_Mul else None

    def _is_gap(self, part: sp.Expr) -> bool:
        if not part.is_Add or len({term.could_extract_minus_sign() for term in part.args}) < 2:
            return False
        varying = {term.as_independent(TIME, *self._state, as_Add=False)[1] for term in part.args}
        return len(varying) > 1 and varying <= {sp.S.One, *self._state}

    def _named(self, part: sp.Expr) -> sp.Expr:
        """The part, with a symbol for each gap that it is in proportion to."""
        if part.is_Atom:
            return part
        if self._is_gap(part):
            # 1 - N/K and N - K are one gap.
            scale = part.coeff(min(part.free_symbols & self._state, key=str))
            shape = sp.Add(*(term / scale for term in part.args))
            gap, first_scale = self._shapes.setdefault(shape, (sp.Symbol(f"({part})"), scale))
            self.sums.setdefault(gap, part)
            return scale / first_scale * gap
        if part.is_Add or part.is_Mul or _is_small_power(part):
            inner = [self._named(each) for each in part.args]
            return part if tuple(inner) == part.args else part.func(*inner)
        return part

    def slope(self, gap: sp.Symbol) -> sp.Expr:
        """d(gap)/dt. Births and deaths such as mu - mu*S - mu*R add up to the gap itself."""
        total = self.sums[gap]
        weights = {x.name: total.diff(x) for x in total.free_symbols & self._state}
        flows = [
            sp.Add(*(weights[name] * row.change[name] for name in changed)) * row.rate
            for row in self.rows
            if (changed := weights.keys() & row.change.keys())
        ]
        rest, own = sp.Add(*flows).as_independent(*self.sums, as_Add=True)
        forms = [rest]
        for name, weight in sorted(weights.items()):
            share = rest.diff(sp.Symbol(name)) / weight
            if not share.has_xfree(self._state):
                forms.append(sp.expand_mul(rest - share * total) + share * gap)
        return own + min(forms, key=lambda form: len(sp.Add.make_args(form)))

    def can_reopen(self, gap: sp.Symbol, known: Mapping[sp.Expr, Sign]) -> bool:
        """Whether the gap can have a deep trough, on whose depth something depends."""
        feeding, own = self.slope(gap).as_independent(gap, as_Add=True)
        sign = Signs({**known, **dict.fromkeys(self.sums, POSITIVE)})
        signs = set(map(sign, sp.Add.make_args(feeding)))
        is_fed_by_gaps = feeding.has_xfree(set(self.sums))
        # With gains and losses that balance, it closes because the model has come to rest.
        if own == 0 or (NEGATIVE in signs and (POSITIVE in signs or is_fed_by_gaps)):
            return False
        members = {x.name for x in self.sums[gap].free_symbols & self._state}
        moves_others = any(
            row.change.keys() - members and row.rate.has_xfree({gap}) for row in self.rows
        )
        # N - S - E - R makes E, which then adds to it.
        feeds_itself = len(members) > 1 and feeding != 0 and not is_fed_by_gaps
        # One compartment whose slope depends on nothing else never turns back.
        can_turn = len(own.xreplace(self.sums).free_symbols & {TIME, *self._state}) > 1
        growth = Signs(known)(own.diff(gap))
        return moves_others or feeds_itself or growth == POSITIVE or (can_turn and 1 in growth)


def gaps_of(formulas: Formulas) -> Gaps:
    return formulas.keep("gaps", partial(Gaps, formulas))


def _reopening(structure: Structure) -> Callable[[sp.Symbol], bool]:
    """`Gaps.can_reopen`, asked once of a gap for all parameter values with these signs."""
    gaps = gaps_of(structure.formulas)
    known = structure.faces.known
    is_positive: list[bool] = []
    if gaps.seasons.expressions:
        nobody = np.zeros(len(structure.formulas.symbols))
        least = bounds(gaps.seasons, _ALWAYS, nobody, structure.p).low
        is_positive = (least[:, 0] >= 0).tolist()

    def ask() -> Callable[[sp.Symbol], bool]:
        seasons = dict.fromkeys(compress(gaps.seasons.expressions, is_positive), POSITIVE)
        return cache(partial(gaps.can_reopen, known={**known, **seasons}))

    return structure.formulas.keep(("gaps", structure.faces, *is_positive), ask)


class GapWatch:
    """Raises `Narrowed` at a state in which a gap needs a compartment of its own."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure
        self._gaps = gaps_of(structure.formulas)
        self._watched = dict(enumerate(self._gaps.sums))
        self._p = structure.p.tolist()

    def __call__(self, t: float, x: list[float]) -> None:
        if not self._watched:
            return
        try:
            levels = self._gaps.levels.on_floats(t, x, self._p)
            narrow = [k for k in self._watched if abs(levels[2 * k]) < _NARROW * levels[2 * k + 1]]
        except (ArithmeticError, ValueError, TypeError):
            return  # The slope will name the row that is undefined.
        for k in narrow:
            if _reopening(self._structure)(self._watched.pop(k)):
                raise Narrowed


def with_gaps(structure: Structure, start: Array) -> tuple[Structure, Array]:
    """The same model and start, with more compartments after its own."""
    formulas = structure.formulas
    gaps = gaps_of(formulas)
    levels = dict(zip(gaps.sums, gaps.levels(0, start, structure.p)[::2], strict=True))
    # Only what is positive can be followed in logarithms.
    signs = {gap: -1 if levels[gap] < 0 else 1 for gap in filter(_reopening(structure), levels)}
    wider = formulas.keep(("gaps", *signs.items()), partial(_widened, formulas, signs))
    start = np.append(start, [abs(levels[gap]) for gap in signs])
    return Structure(wider, structure.parameters, wider.named(start)), start


def _widened(formulas: Formulas, signs: dict[sp.Symbol, int]) -> Formulas:
    gaps = gaps_of(formulas)
    meanings = gaps.sums | {gap: sign * gap for gap, sign in signs.items()}
    rows = gaps.rows + [_inflow(gap.name, sign * gaps.slope(gap)) for gap, sign in signs.items()]
    wider = copy.copy(formulas)  # A copy leaves behind all that was worked out.
    wider.compartments = (*formulas.compartments, *(gap.name for gap in signs))
    wider.transitions = tuple(
        replace(row, term=Term(row.rate.xreplace(meanings), "")) for row in rows
    )
    return wider


def _inflow(name: str, rate: sp.Expr) -> Transition:
    return Transition(Row(f"The slope of {name}", (), ((name, 1),), "", ""), Term(rate, ""))


def _without(names: Collection[str], transition: Transition) -> Transition:
    row = transition.row
    sources = tuple(each for each in row.sources if each[0] not in names)
    targets = tuple(each for each in row.targets if each[0] not in names)
    return replace(transition, row=replace(row, sources=sources, targets=targets))


def _is_small_power(part: sp.Expr) -> bool:
    return bool(part.is_Pow and part.exp in (2, 3, 4))


def _degree(part: sp.Expr, x: sp.Symbol) -> int:
    if part.is_Add:
        return max(_degree(term, x) for term in part.args)
    if part.is_Mul:
        return sum(_degree(factor, x) for factor in part.args)
    return int(part.exp) * _degree(part.base, x) if _is_small_power(part) else int(part == x)
