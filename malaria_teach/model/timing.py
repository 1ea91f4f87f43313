"""Which parts of a table's rates depend on the time, and in what way."""

from collections.abc import Iterator

import sympy as sp

from .formulas import Formulas
from .numeric import TIME
from .pieces import SWITCHES, thresholds

Found = dict[sp.Expr, str]  # A formula, and the place of the first row that holds it.


def differentiate(formula: sp.Expr, by: sp.Symbol) -> sp.Expr:
    """SymPy takes our symbols to be complex, and so cannot differentiate abs(x) as it stands."""
    return formula.replace(sp.Abs, lambda x: sp.Max(x, -x)).diff(by)


class Timing:
    """The parts of a table's rates that depend on time, whatever the parameters' values."""

    def __init__(self, formulas: Formulas) -> None:
        self._state = frozenset(formulas.symbols)
        self._seen: set[sp.Expr] = set()
        self.jumps: Found = {}  # A rate jumps where one of these changes sign,
        self.corners: Found = {}  # and turns where one of these does.
        self.shapes: Found = {}  # Any of these may be a narrow pulse.
        self.doubts: Found = {}  # In these, when a pulse comes depends on the state.
        rows = formulas.transitions if formulas.timed_row else ()
        for row in rows:
            self._visit(row.rate, row.row.place)
        # Whether a rate changes with t in any other way than by jumping at fixed times.
        self.varies = any(self._varies_between_jumps(row.rate) for row in rows)

    def _has_state(self, formula: sp.Expr) -> bool:
        return not self._state.isdisjoint(formula.free_symbols)

    def _varies_between_jumps(self, formula: sp.Expr) -> bool:
        """Whether t stands anywhere but inside a step of the time alone."""
        dated = [step for step in formula.atoms(sp.Heaviside) if not self._has_state(step)]
        return bool(formula.xreplace({step: sp.Dummy() for step in dated}).has(TIME))

    def _visit(self, formula: sp.Expr, place: str) -> None:
        if formula in self._seen or not formula.has(TIME):
            return
        self._seen.add(formula)
        if not self._has_state(formula):
            return self._add_signal(formula, place)
        if formula.is_Add or formula.is_Mul:
            in_time = [part for part in formula.args if not self._has_state(part)]
            self._visit(formula.func(*in_time), place)
        elif (pulled := self._without_common_factor(formula)) is not None:
            self._visit(pulled, place)
        else:
            self._add_mixture(formula, place)
        for part in formula.args:
            if self._has_state(part) or not (formula.is_Add or formula.is_Mul):
                self._visit(part, place)

    def _without_common_factor(self, formula: sp.Expr) -> sp.Expr | None:
        """max(0, I*g(t)) switches when max(0, g(t)) does."""
        if not isinstance(formula, sp.Min | sp.Max | sp.Abs) or len(thresholds(formula)) > 1:
            return None
        factors = sp.Mul.make_args(sp.factor_terms(thresholds(formula)[0]))
        in_time = sp.Mul(*(factor for factor in factors if factor.has(TIME)))
        if self._has_state(in_time) or not in_time.has(TIME):
            return None
        return sp.Max(0, in_time)

    def _add_signal(self, signal: sp.Expr, place: str) -> None:
        """Take in a formula in t alone."""
        for switch in signal.atoms(*SWITCHES):
            found = self.jumps if isinstance(switch, sp.Heaviside) else self.corners
            for threshold in thresholds(switch):
                if threshold.has(TIME):
                    found.setdefault(threshold, place)
        for power in (each.args[0] for each in signal.atoms(sp.exp)):
            # In a train of pulses that fade, the later ones are too low to count as sharp.
            if power.is_Add and power.has(sp.sin, sp.cos):
                self.corners.setdefault(differentiate(power, TIME), place)
        # A small pulse can ride on a large season, so each term and factor is looked at alone too.
        for shape in [signal, *(term for term in _terms(signal) if not _is_exponential(term))]:
            if self._varies_between_jumps(shape) and not shape.is_polynomial(TIME):
                self.shapes.setdefault(shape, place)

    def _add_mixture(self, function: sp.Expr, place: str) -> None:
        """Take in a function or power of both the time and the state."""
        if function.is_Pow and function.exp.is_positive:
            return
        for wave in function.atoms(sp.sin, sp.cos):
            if wave.has(TIME) and not self._has_state(wave):
                # If the state lets only the crest of a season through, it does so around a turn.
                self.corners.setdefault(differentiate(wave, TIME), place)
        # Parts in t alone are followed as shapes. A pulse can still come of the t that is left.
        followed = {
            part: sp.Dummy()
            for part in function.atoms(sp.Function, sp.Min, sp.Max, sp.Pow)
            if not (self._has_state(part) or part.is_polynomial(TIME) or part.func == sp.Abs)
        }
        left = [argument.xreplace(followed) for argument in function.args]
        if isinstance(function, sp.Heaviside | sp.sin | sp.cos):
            is_doubtful = left[0].has(TIME)
        else:
            is_doubtful = not all(_is_linear(argument) for argument in left)
        if is_doubtful:
            self.doubts.setdefault(function, place)


def _terms(formula: sp.Expr) -> Iterator[sp.Expr]:
    """The parts of every sum and product, except inside a step, where only the sign matters."""
    if formula.is_Add or formula.is_Mul:
        yield from formula.args
    if not isinstance(formula, sp.Heaviside):
        for part in formula.args:
            yield from _terms(part)


def _is_linear(formula: sp.Expr) -> bool:
    return bool(formula.is_polynomial(TIME)) and not formula.diff(TIME).has(TIME)


def _is_exponential(term: sp.Expr) -> bool:
    """As in 1/(1 + exp(-k*t)), where exp(-k*t) alone is vast and steep, but no pulse."""
    core = term.as_independent(TIME, as_Add=False)[1]
    return core.func == sp.exp and _is_linear(core.args[0])
