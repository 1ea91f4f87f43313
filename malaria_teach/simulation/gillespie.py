"""The exact Markov chain: one event at a time, after exponential waits (Gillespie's method).

`direct_method` is the method as a textbook gives it. `chain.py` makes it fast, and `thinning.py`
extends it to rates that change between events.
"""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.thresholds.bookkeeping import warn_of_doubtful_noise
from ..language.errors import ModelError
from ..model.model import Model, formulas_of
from ..model.numeric import Array
from .chain import Chain
from .events import Events
from .paths import Paths
from .result import read_times
from .running import progress, read_paths, read_seed, require_defined
from .thinning import thin

_MAX_COUNT = 2.0**53  # Past this, a float cannot count in ones.
_CHUNK = 2048  # This many paths at a time stay in the processor's cache.


def direct_method(
    model: Model, draws: Iterable[tuple[float, float]]
) -> Iterator[tuple[float, Array]]:
    """The time of each event and the state after it, for rates that do not depend on t.

    Each draw is an exponential number with mean 1, and a uniform number from 0 to 1.

    >>> for t, x in direct_method(Model("I -> : I", initial={"I": 2}), [(1, 0.5)] * 3):
    ...     print(t, x)
    0.5 [1.]
    1.5 [0.]
    """
    t = 0.0
    x = model.structure.start()
    for exponential, uniform in draws:
        rates = model.formulas.rates(t, x, model.structure.p)
        total = rates.sum()
        if total == 0:
            return
        t += exponential / total
        event = np.searchsorted(rates.cumsum(), uniform * total, side="right")
        x = x + model.formulas.changes[:, event]
        yield t, x


def gillespie(model: Model, times: ArrayLike, paths: int = 1, seed: Any = None) -> Paths:
    """Run the chain in which each row happens at its rate and changes whole individuals.

    There is no step, and so no error but that of sampling, even if rates depend on t. The same
    seed gives the same paths.

    >>> gillespie(Model("I -> R : I", initial={"I": 3}), [0, 100], seed=0)["R"].tolist()
    [[0.0, 3.0]]
    """
    compartments = len(formulas_of(model).compartments)
    count = read_paths(paths)
    random = read_seed(seed)
    grid = read_times(times, count * compartments)
    start = _whole_counts(model)
    require_defined(model, grid[0], start)
    warn_of_doubtful_noise(model)
    values = np.empty((compartments, count, len(grid)))
    values[:, :, 0] = start[:, None]
    jumps = model.structure.switches.only_jumps(grid[0], grid[-1])
    run = thin if jumps is None else partial(_between_jumps, jumps)
    with np.errstate(all="ignore"), progress(count) as bar:
        events = Events(model, random, bar, span=grid[-1] - grid[0])
        for chunk in np.array_split(values, math.ceil(count / _CHUNK), axis=1):
            run(events, grid, chunk)
    never = np.zeros(count, dtype=bool)
    return Paths(model, grid, values, never, never.copy(), "exact chain")


def _whole_counts(model: Model) -> Array:
    start = model.structure.start()
    for name, value in model.initial.items():
        if not math.isclose(value, round(value), rel_tol=1e-12) or value >= _MAX_COUNT:
            raise ModelError(
                f"{name} starts at {value:.12g}, but the chain needs whole counts of individuals "
                "(up to a limit of 9e15). Round it, or rescale a model of proportions."
            )
    return start.round()


def _between_jumps(jumps: Array, events: Events, grid: Array, values: Array) -> None:
    """Fill in ``values`` from its first time on, for rates that change with t only by jumps.

    An exponential wait has no memory, so to start the chain afresh at each jump is exact.
    """
    if not jumps.size:
        return Chain(events, grid, values).run()
    x = values[:, :, 0]
    for begin, end in pairwise([grid[0], *jumps, grid[-1]]):
        first, last = np.searchsorted(grid, [begin, end], side="right")
        times = np.r_[begin, grid[first:last], end]
        piece = np.repeat(x[:, :, None], len(times), axis=2)
        Chain(events, times, piece).run()
        values[:, :, first:last] = piece[:, :, 1:-1]
        x = piece[:, :, -1]
