"""Schemes side by side: error, order, positivity, conservation and cost against the step."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis.thresholds.bookkeeping import warn_of_doubtful_noise
from ..language.errors import ModelError, warn
from ..model.arguments import read_list, read_positive
from ..model.flow import whole_flow
from ..model.model import Model
from ..model.numeric import Array
from ..model.showing import draw, table_html, text_html
from .clock import Clock
from .ode import solve
from .result import require_room
from .running import count_steps, increments, progress, read_paths, read_seed, require_defined
from .schemes import SCHEMES, Step, read_scheme
from .stepping import Run
from .system import System

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_REFINEMENT = 16  # With noise, the reference takes at least this many steps to the finest's one.
_MOST_TICKS = 200  # With more to the finest step, nearly all the work would be the clock's.
_ROUNDING = 1e-13  # As a share of the solution. A smaller error says nothing of the order,
_SOLVERS_ERROR = 3e-10  # and nor does one below this, if the reference is `solve`.
Measures = dict[str, Array]


def read_schemes(schemes: Any, noise: str | None) -> dict[str, Step]:
    """Label -> step, from one scheme, a list of them, or a mapping that gives the labels."""
    if isinstance(schemes, Mapping):
        named = [(str(label), read_scheme(each, noise)[1]) for label, each in schemes.items()]
    else:
        listed = [schemes] if callable(schemes) else read_list("schemes", schemes)
        named = [read_scheme(each, noise) for each in listed]
    if not named or len(dict(named)) < len(named):
        raise ModelError(
            "Give one or more schemes with different names, or a dict of label: scheme."
        )
    return dict(named)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Each measure maps a scheme's name to an array with one value for each of ``steps``.

    With X the state at the end and Y the reference on the same Brownian path, ``strong`` is the
    mean of |X − Y| and ``weak`` is |mean of X − Y|, with standard error ``weak_uncertainty``; both
    are infinite if a path diverged. ``negative`` is the share of paths that went below zero,
    ``drift`` the largest mean relative change in a conserved total, and ``seconds`` the cost.
    """

    model: Model
    noise: str | None
    steps: Array
    strong: Measures
    weak: Measures
    weak_uncertainty: Measures
    negative: Measures
    drift: Measures
    seconds: Measures
    _accuracy: float
    _is_whole: Array  # A step that was cut into short ones says nothing of the order.

    @property
    def strong_order(self) -> dict[str, float]:
        """The slope of log error against log step; NaN without two usable errors."""
        return {name: self._slope(errors, 0) for name, errors in self.strong.items()}

    @property
    def weak_order(self) -> dict[str, float]:
        """The same for the weak errors that are over two standard errors from zero."""
        return {
            n: self._slope(errors, 2 * self.weak_uncertainty[n]) for n, errors in self.weak.items()
        }

    def _slope(self, errors: Array, floor: Array | float) -> float:
        usable = self._is_whole & np.isfinite(errors) & (errors > np.maximum(floor, self._accuracy))
        if usable.sum() < 2:
            return math.nan
        return float(np.polyfit(np.log(self.steps[usable]), np.log(errors[usable]), 1)[0])

    def plot(
        self, measure: str = "strong", *, ax: "Axes | None" = None, alt: str | None = None
    ) -> "Figure":
        """Plot "strong", "weak", "negative" or "drift" against the step, or error by "cost"."""
        figure: Figure = draw(self, measure, ax=ax, alt=alt)
        return figure

    def to_frame(self) -> "pd.DataFrame":
        """A pandas table with a row for each scheme and step, and a column for each measure."""
        import pandas as pd

        labels = {"scheme": np.repeat(list(self.strong), len(self.steps))}
        labels["step"] = np.tile(self.steps, len(self.strong))
        names = ["strong", "weak", "weak_uncertainty", "negative", "drift", "seconds"]
        measures = {name: list(getattr(self, name).values()) for name in names}
        return pd.DataFrame(labels | {name: np.ravel(m) for name, m in measures.items() if m})

    def _orders(self) -> list[str]:
        def shown(order: float) -> str:
            return "not measurable" if math.isnan(order) else f"{order:.2f}"

        if self.noise is None:
            return [f"{name}: order {shown(order)}" for name, order in self.strong_order.items()]
        return [
            f"{name}: strong order {shown(order)}, weak order {shown(self.weak_order[name])}"
            for name, order in self.strong_order.items()
        ]

    def __repr__(self) -> str:
        return "\n".join(self._orders())

    def _repr_html_(self) -> str:
        columns = {"strong error": self.strong, "weak error": self.weak}
        if not self.noise:
            columns = {"error": self.strong}
        columns["share negative"] = self.negative
        if self.drift:
            columns["drift of totals"] = self.drift
        rows = (
            [text_html(name), f"{h:g}", *(f"{column[name][k]:.3g}" for column in columns.values())]
            for name in self.strong
            for k, h in enumerate(self.steps)
        )
        orders = "<br>".join(map(text_html, self._orders()))
        return f"<p>{orders}</p>{table_html(['scheme', 'step', *columns], rows)}"


def compare_schemes(
    model: Model,
    schemes: Iterable[str | Step] | Mapping[str, str | Step] | str | Step,
    steps: Iterable[float],
    until: float,
    *,
    noise: str | None = None,
    paths: int = 500,
    seed: Any = None,
    size: float = 1,
) -> Comparison:
    """Run each scheme with each step from time 0 to ``until``, on shared Brownian paths.

    Without noise the reference is `solve`, and one path is run. With noise it is Milstein's scheme
    (Euler's for demographic noise), with a step at least 16 times finer than the finest given.

    >>> decay = Model("I -> : I", initial={"I": 1})
    >>> compare_schemes(decay, ["euler", "rk4"], [0.05, 0.1], until=1)
    euler: order 1.03
    rk4: order 4.06
    """
    system = System(model, noise, size)
    named = read_schemes(schemes, noise)
    end = read_positive("until", until)
    random = read_seed(seed)
    asked_for = read_paths(paths)
    count = asked_for if noise else 1
    start = model.structure.start()
    sizes = sorted({read_positive("a step", h) for h in read_list("steps", steps)})
    require_room(count * system.noises * (len(named) + 1) * len(sizes))
    require_defined(model, 0, start)
    if noise == "demographic":
        warn_of_doubtful_noise(model)
    strides, ticks = _common_clock(sizes, end, refine=bool(noise))
    source = random if noise else None

    def heat(entrants: dict[str, Step], h: float, stride: int) -> _Heat:
        runs = {name: Run(system, step, start, count, False) for name, step in entrants.items()}
        clock = Clock(model.structure.switches, 0, h, ticks // stride, source)
        return _Heat(runs, clock, stride, dict.fromkeys(runs, 0.0))

    heats = [heat(named, h, stride) for h, stride in zip(sizes, strides, strict=True)]
    is_whole = np.array([not each.clock.has_short_steps for each in heats])
    if cut := ", ".join(f"{h:g}" for h in np.array(sizes)[~is_whole]):
        warn(
            f"Steps of {cut} are longer than a campaign or pulse, and were cut into short ones "
            "across it. Their errors are those of simulate, but the orders leave them out. "
            "To measure an order, give two or more steps that are shorter than the campaign."
        )
    best = SCHEMES["euler" if noise == "demographic" else "milstein"]
    finest = [heat({"reference": best}, end / ticks, 1)] if noise else []
    with np.errstate(all="ignore"), progress(ticks) as bar:
        for tick, dW in enumerate(increments(source, ticks, (system.noises, count), end / ticks)):
            for each in heats + finest:
                each.tick(tick, dW)
            bar.update()

    if not noise:
        reference = np.array([list(solve(model, [0, end]).final.values())]).T
    elif finest[0].runs["reference"].diverged.any():
        raise ModelError("The reference solution diverged too. Use smaller steps or a shorter run.")
    else:
        reference = finest[0].runs["reference"].x
    totals = _conserved(system, model, start)

    def measure(of: Callable[[Run], Any]) -> Measures:
        return {name: np.array([of(each.runs[name]) for each in heats]) for name in named}

    def error(of: Callable[[Array], Any]) -> Measures:
        return measure(lambda run: math.inf if run.diverged.any() else of(run.x - reference))

    def drift(run: Run) -> Any:
        return np.abs(totals @ run.x - 1).mean(axis=1).max()

    scale = float(np.linalg.norm(reference, axis=0).mean())
    return Comparison(
        model,
        noise,
        np.array(sizes),
        strong=error(lambda gap: np.linalg.norm(gap, axis=0).mean()),
        weak=error(lambda gap: np.linalg.norm(gap.mean(axis=1))),
        weak_uncertainty=error(lambda gap: np.linalg.norm(gap.std(axis=1)) / math.sqrt(count)),
        negative=measure(lambda run: run.went_negative.mean()),
        drift=measure(drift) if len(totals) else {},
        seconds={name: np.array([each.seconds[name] for each in heats]) for name in named},
        _accuracy=(_ROUNDING if noise else _SOLVERS_ERROR) * scale,
        _is_whole=is_whole,
    )


@dataclass
class _Heat:
    """The schemes that run with one step, which lasts ``stride`` ticks of the shared clock."""

    runs: dict[str, Run]
    clock: Clock
    stride: int
    seconds: dict[str, float]
    gathered: Any = 0.0  # The Brownian increment since the last step.

    def tick(self, tick: int, dW: Array) -> None:
        self.gathered = self.gathered + dW
        if (tick + 1) % self.stride:
            return
        for stretch in self.clock.stretches(tick // self.stride, self.gathered):
            for name, run in self.runs.items():
                began = time.perf_counter()
                run.advance(stretch.t, stretch.h, stretch.dW)
                self.seconds[name] += time.perf_counter() - began
        self.gathered = 0.0


def _common_clock(sizes: list[float], end: float, refine: bool) -> tuple[list[int], int]:
    """How many ticks each step lasts, and the whole run, on a clock that all steps share."""
    if not sizes:
        raise ModelError("steps is empty. Give a list such as [0.1, 0.05, 0.025].")
    for h in sizes:
        if abs(count_steps(end, h) * h - end) > 1e-9 * end:
            raise ModelError(
                f"The step {h:g} does not divide until = {end:g}, where errors are measured."
            )
    counts = [count_steps(end, h) for h in sizes]
    ticks = math.lcm(*counts)
    ticks *= math.ceil(Fraction(_REFINEMENT * counts[0], ticks)) if refine else 1
    if ticks > _MOST_TICKS * counts[0]:
        raise ModelError(
            "These steps share no clock. Choose multiples of one another, as by halving."
        )
    count_steps(ticks, 1)
    return [ticks // count for count in counts], ticks


def _conserved(system: System, model: Model, start: Array) -> Array:
    """Weights of the totals that both drift and noise keep, scaled so that each starts at 1."""
    weights, _ = whole_flow(model).conserved
    shaken = (
        model.formulas.changes if system.noise_kind == "demographic" else np.diagflat(system.sigma)
    )
    if model.formulas.timed_row:
        shaken = np.hstack([shaken, model.formulas.changes])
    kept = weights[~(np.abs(weights @ shaken) > 1e-9).any(axis=1) & (weights @ start != 0)]
    return np.asarray(kept / (kept @ start)[:, None])
