"""The steps of a scheme: all of one length, but for those that are cut where a rate switches."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..model.numeric import Array
from ..model.switches import Switches, distinct, margin
from .running import count_steps

# A campaign shorter than the step is crossed in this many, since the step was not chosen for it.
_STEPS_IN_A_CAMPAIGN = 64


class Stretch(NamedTuple):
    """A step, or a part of one. ``reached`` counts steps from the start to where it ends."""

    t: float
    h: float
    dW: Array
    reached: float


class Clock:
    """``count`` steps of length ``h`` from ``origin``. ``random`` is None if there is no noise."""

    def __init__(
        self,
        switches: Switches,
        origin: float,
        h: float,
        count: int,
        random: np.random.Generator | None,
    ) -> None:
        self._origin = origin
        self._h = h
        self._cuts: dict[int, list[float]] = defaultdict(list)
        self._jumps: set[float] = set()
        jumps, times = _cut_times(switches, origin, origin + count * h, h)
        are_jumps = _is_among(times, jumps)
        self.has_short_steps = not are_jumps.all()  # They cross a campaign or a pulse.
        for time, is_a_jump in zip(times.tolist(), are_jumps, strict=True):
            position = (time - origin) / h
            nearest = round(position)
            edge = origin + nearest * h
            if abs(edge - time) > self._blur(time):
                edge = time
                self._cuts[math.floor(position)].append(time)
            else:  # Nothing is cut, but the steps on each side must keep clear of the switch.
                self._cuts.setdefault(nearest - 1, [])
                self._cuts.setdefault(nearest, [])
            if is_a_jump:
                self._jumps.add(edge)
        # The steps' own increments are drawn on another thread, so the parts need their own source.
        is_needed = random is not None and any(self._cuts.values())
        self._random = (
            np.random.default_rng(random.integers(2**63)) if random and is_needed else None
        )

    def _blur(self, time: float) -> float:
        """How far rounding may part a switch from a step's end that should be at the same time."""
        return float(2 * margin(max(abs(time), abs(self._origin), self._h)))

    def stretches(self, k: int, dW: Array) -> Iterator[Stretch]:
        """Step number k with its Brownian increment, whole or in parts."""
        begin = self._origin + k * self._h
        if k not in self._cuts:
            yield Stretch(begin, self._h, dW, k + 1)
            return
        end = self._origin + (k + 1) * self._h
        for first, last in pairwise([begin, *self._cuts[k], end]):
            part = self._bridge(dW, last - first, end - first)
            dW = dW - part
            # At the very time of a jump, a rate may have the value of the other side.
            early = first + 2 * self._blur(first) * (first in self._jumps)
            late = last - 2 * self._blur(last) * (last in self._jumps)
            reached = k + 1 if last == end else (last - self._origin) / self._h
            yield Stretch(early, max(late - early, 0), part, reached)

    def _bridge(self, whole: Array, part: float, length: float) -> Array:
        """The increment over the first ``part`` of a ``length``, given that over all of it."""
        if self._random is None or part == length:
            return whole
        spread = math.sqrt(part * (length - part) / length)
        return whole * part / length + spread * self._random.standard_normal(whole.shape)


def _cut_times(switches: Switches, begin: float, end: float, h: float) -> tuple[Array, Array]:
    """The jumps, and all the times at which to cut."""
    if end == begin or not switches.formulas.timed_row:
        return np.zeros(0), np.zeros(0)
    switches.warn_of_doubts()
    beyond = 1e-6 * h  # A jump at the very start or end counts too.
    jumps = switches.jumps(begin - beyond, end + beyond)
    edges = distinct(np.r_[jumps, begin]) if (jumps[:1] > begin).all() else jumps
    is_short = np.diff(edges) < h - beyond
    count_steps(is_short.sum() * _STEPS_IN_A_CAMPAIGN, 1)
    within = np.linspace(edges[:-1][is_short], edges[1:][is_short], _STEPS_IN_A_CAMPAIGN + 1)
    return jumps, distinct(np.r_[jumps, within.ravel(), switches.short_steps(begin, end, h)])


def _is_among(times: Array, jumps: Array) -> Array:
    reach = 2 * margin(times)
    return np.asarray(
        jumps.searchsorted(times - reach) < jumps.searchsorted(times + reach, "right")
    )
