"""Running a scheme with a fixed step.

The textbook form is ``x = step(system, t, x, h, dW)`` in a loop, with a fresh dW each time. `Run`
adds the watch for paths that go negative or diverge, and `Clock` cuts a step at a switch.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..analysis.thresholds.bookkeeping import warn_of_doubtful_noise
from ..language.errors import ModelError
from ..model.arguments import read_positive
from ..model.model import Model
from ..model.numeric import Array
from .clock import Clock
from .paths import Paths
from .result import read_times
from .running import count_steps, increments, progress, read_paths, read_seed, require_defined
from .schemes import SCHEMES, Step, read_scheme
from .system import System

DIVERGED = 1e50
_IN_CACHE = 25_000  # A step is fastest if its arrays have about this many numbers, or fewer.
_LEAST_BLOCK = 500  # With fewer paths than this at a time, Python's cost for each call shows.
_ON_A_STEP = 1e-9  # An output this close to a step, as a share of one, is at that step.


class Run:
    """Paths that advance together. One that diverges is flagged and held where it was."""

    def __init__(self, system: System, step: Step, start: Array, paths: int, clip: bool) -> None:
        self.x = np.tile(start[:, None], paths)
        self.went_negative = np.zeros(paths, dtype=bool)
        self.diverged = np.zeros(paths, dtype=bool)
        self._system = system
        self._step = step
        self._clip = clip
        self._any_diverged = False
        # A learner's scheme may count on seeing every path at once.
        is_ours = step in SCHEMES.values()
        self._block = max(_IN_CACHE // system.noises, _LEAST_BLOCK) if is_ours else paths

    def advance(self, t: float, h: float, dW: Array) -> None:
        self.x.flags.writeable = False
        x = self._step_in_blocks(t, h, dW)
        if self._any_diverged:
            x[:, self.diverged] = self.x[:, self.diverged]
        least = x.min()
        if not (least > -DIVERGED and x.max() < DIVERGED):
            self.diverged |= ~(np.abs(x) < DIVERGED).all(axis=0)
            self._any_diverged = True
            x = np.where(np.isnan(x), self.x, x).clip(-DIVERGED, DIVERGED)
        if not least >= 0:
            self.went_negative |= (x < 0).any(axis=0)
            x = x.clip(0) if self._clip else x
        self.x = x

    def _step_in_blocks(self, t: float, h: float, dW: Array) -> Array:
        paths = self.x.shape[1]
        if paths <= self._block:
            return self._step(self._system, t, self.x, h, dW)
        x = np.empty_like(self.x)
        for first in range(0, paths, self._block):
            block = np.s_[:, first : first + self._block]
            x[block] = self._step(self._system, t, self.x[block], h, dW[block])
        return x


class Recorder:
    """Keeps the state at each output, whose ``positions`` count steps from the start."""

    def __init__(self, positions: Array, start: Array) -> None:
        nearest = positions.round()
        on_steps = np.where(np.abs(positions - nearest) < _ON_A_STEP, nearest, positions)
        self.values = np.empty((len(positions), *start.shape))
        self._due = [*on_steps.tolist(), np.inf]
        self._count = 0
        self._x = start
        self._position = 0.0
        self.reach(0, start)

    def reach(self, position: float, x: Array) -> None:
        """Fill in the outputs up to here, along a straight line from the last state."""
        while (due := self._due[self._count]) <= position:
            if due == position:
                self.values[self._count] = x
            else:
                share = (due - self._position) / (position - self._position)
                self.values[self._count] = self._x + share * (x - self._x)
            self._count += 1
        self._x = x
        self._position = position


def simulate(
    model: Model,
    times: ArrayLike,
    scheme: str | Step = "euler",
    dt: float | None = None,
    noise: str | None = None,
    paths: int = 1,
    seed: Any = None,
    size: float = 1,
    clip: bool = False,
) -> Paths:
    """Step from ``model.initial`` at ``times[0]``, by ``dt``.

    A step is cut in two where a rate jumps in time, and into short ones across a campaign or pulse
    that it would otherwise pass over.

    Args:
        model: The model.
        times: When to record. A time between two steps is interpolated along a straight line.
        scheme: "euler", "rk4", "milstein", "nsfd", or a function ``step(system, t, x, h, dW)``.
        dt: The step. It has no default, because the result depends on it.
        noise: None, "demographic" (Euler only) or "environmental" (not RK4); see `sde`.
        paths: How many independent paths to run.
        seed: The same seed gives the same paths.
        size: The system size, which divides the variance of demographic noise.
        clip: Set negative values to zero after each step. They still count in ``went_negative``.

    >>> decay = Model("I -> : I", initial={"I": 8})
    >>> simulate(decay, [0, 0.5, 1], dt=0.5)["I"].tolist()
    [[8.0, 4.0, 2.0]]
    """
    system = System(model, noise, size)
    name, step = read_scheme(scheme, noise)
    if dt is None:
        raise ModelError("Give the step, such as dt=0.01. For an accurate ODE, use mt.solve.")
    h = read_positive("dt", dt)
    count = read_paths(paths)
    random = read_seed(seed)
    grid = read_times(times, count * len(model.compartments))
    origin = float(grid[0])
    steps = count_steps(grid[-1] - origin, h)
    start = model.structure.start()
    require_defined(model, origin, start)
    if noise == "demographic":
        warn_of_doubtful_noise(model)

    source = random if noise else None
    clock = Clock(model.structure.switches, origin, h, steps, source)
    run = Run(system, step, start, count, clip)
    recorder = Recorder(((grid - origin) / h).clip(max=steps), run.x)
    with np.errstate(all="ignore"), progress(steps) as bar:
        for k, dW in enumerate(increments(source, steps, (system.noises, count), h)):
            for stretch in clock.stretches(k, dW):
                run.advance(stretch.t, stretch.h, stretch.dW)
                recorder.reach(stretch.reached, run.x)
            bar.update()

    method = f"{name}, dt = {h:g}"
    method += f", {noise} noise" if noise else ""
    method += ", clipped" if clip else ""
    values = recorder.values.transpose(1, 2, 0)
    return Paths(model, grid, values, run.went_negative, run.diverged, method)
