"""What random runs share: their arguments, their Brownian increments and their progress bar."""

import numbers
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ..language.errors import ModelError, ignoring
from ..model.model import Model
from ..model.numeric import Array

MAX_STEPS = 100_000_000
MAX_PATHS = 10_000_000
_BLOCK = 250_000  # Enough normals at a time to be worth handing to another thread.
_QUIET_SECONDS = 3


def read_paths(paths: Any) -> int:
    if isinstance(paths, bool) or not isinstance(paths, numbers.Real) or paths % 1 or paths < 1:
        raise ModelError(f"paths must be a whole number, 1 or more, not {paths!r}.")
    if float(paths) > MAX_PATHS:
        raise ModelError(f"paths is over the limit of {MAX_PATHS:,}.")
    return int(float(paths))


def read_seed(seed: Any) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    try:
        return np.random.Generator(np.random.SFC64(seed))
    except (TypeError, ValueError):
        raise ModelError(
            f"seed must be a whole number, 0 or more, or None, not {seed!r}."
        ) from None


def require_defined(model: Model, t: float, start: Array) -> None:
    """An undefined rate at the start is the model's fault, and must not pass for divergence."""
    is_defined = np.isfinite(model.structure.rates(t, start[:, None])[:, 0])
    if not is_defined.all():
        row = model.transitions[int(is_defined.argmin())].row
        raise ModelError(f"{row.place}: the rate is undefined at the start.")


def count_steps(span: float, dt: float) -> int:
    if not span / dt <= MAX_STEPS:
        raise ModelError(
            f"That is {span / dt:.3g} steps, over the limit of {MAX_STEPS:,}. Use a larger step."
        )
    return int(np.ceil(span / dt - 1e-9))


def increments(
    random: np.random.Generator | None, steps: int, shape: tuple[int, int], dt: float
) -> Iterator[Array]:
    """One N(0, dt) array a step, or zeros without a generator.

    Drawing normals is half the cost of a run, so the next block is drawn on another thread.
    """
    if random is None:
        zeros = np.zeros(shape)
        yield from (zeros for _ in range(steps))
        return
    per_block = max(1, _BLOCK // (shape[0] * shape[1]))

    def block(done: int) -> Array:
        normals = random.standard_normal((min(per_block, steps - done), *shape))
        normals *= np.sqrt(dt)
        return normals

    for normals in _one_ahead(block, range(0, steps, per_block)):
        yield from normals


def _one_ahead(work: Callable[[int], Array], tasks: Sequence[int]) -> Iterator[Array]:
    """map(work, tasks), with the next result prepared on another thread if one can be had."""
    if not tasks:
        return
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(int)  # This starts the thread, with nothing to lose if it cannot.
        except RuntimeError:
            yield from map(work, tasks)
            return
        coming = pool.submit(work, tasks[0])
        for task in tasks[1:]:
            ready = coming.result()
            coming = pool.submit(work, task)
            yield ready
        yield coming.result()


def progress(total: float) -> Any:
    """A bar that appears once a run has taken a few seconds. TQDM_DISABLE=1 switches it off."""
    hidden = os.environ.get("TQDM_DISABLE", "0") not in ("", "0")
    layout = "{l_bar}{bar}| {elapsed} gone, {remaining} to go"
    # tqdm warns if it finds no widgets when imported, or can start no thread. It works without.
    with ignoring(message="IProgress not found|tqdm:"):
        from tqdm.auto import tqdm

        return tqdm(
            total=total,
            delay=_QUIET_SECONDS,
            miniters=0,  # An update of nothing still redraws the clock.
            leave=False,
            bar_format=layout,
            disable=hidden,
        )
