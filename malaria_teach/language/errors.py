"""The library's one exception, and the pieces its messages share."""

import difflib
import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

# Where in the user's input we are reading. Each thread has its own.
_place = ContextVar("place", default="")
_noted: ContextVar[list[str] | None] = ContextVar("noted", default=None)


class ModelError(ValueError):
    """A mistake in what the user gave. The message names the place, the cause and a likely fix.

    >>> from malaria_teach import Model
    >>> try:
    ...     Model("S -> I : 0,5*S")
    ... except ModelError as error:
    ...     print(error)
    Row 1 (S -> I : 0,5*S): a comma is out of place. Write 0.5 for 0,5 and 1000 for 1,000.
    """


class UnknownName(ModelError):
    """A name that the model does not have. No choice of values would mend it."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Start the message of any ModelError or warning from inside with the place it concerns."""
    outer = _place.set(f"{_place.get()}{place}: ")
    try:
        yield
    except ModelError as error:
        raise type(error)(f"{place}: {error}") from None
    finally:
        _place.reset(outer)


def warn(message: str) -> None:
    """Give a UserWarning that points to the user's own line, however deep in the library we are."""
    level = 1
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("malaria_teach."):
        frame = frame.f_back
        level += 1
    warnings.warn(_place.get() + message, stacklevel=level)
    if (noted := _noted.get()) is not None and message not in noted:
        noted.append(message)


@contextmanager
def noting_warnings() -> Iterator[list[str]]:
    """List the warnings given inside, for a report that should repeat them beside its result."""
    noted: list[str] = []
    outer = _noted.set(noted)
    try:
        yield noted
    finally:
        _noted.reset(outer)


@contextmanager
def ignoring(module: str = "", message: str = "") -> Iterator[None]:
    """Hide another library's warnings, whose module and text start with these patterns.

    `warnings.catch_warnings` puts back the whole list of filters, which goes wrong in threads and
    can leave every warning hidden. Here each call adds one entry, and takes one away.
    """
    entry = ("ignore", re.compile(message), Warning, re.compile(module), 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # Another thread may have reset the filters.
            filters.remove(entry)


def shorten(value: object, width: int = 70) -> str:
    text = " ".join(str(value).split())
    return text if len(text) <= width else text[: width - 3] + "..."


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence offering the known name, or product of names, that was probably meant."""
    known = sorted(known, key=lambda other: (-len(other), other))
    respelt = [other for other in known if _bare(other) == _bare(name)]
    close = difflib.get_close_matches(name, known, n=1)
    guesses = [*respelt, _as_product(name, known), *close]
    guess = next(filter(None, guesses), None)
    return f" Did you mean {guess}?" if guess else ""


def _bare(name: str) -> str:
    return name.lower().replace("_", "")


def _as_product(name: str, longest_first: list[str]) -> str | None:
    factors = []
    while name:
        factor = next((other for other in longest_first if other and name.startswith(other)), None)
        if factor is None:
            return None
        factors.append(factor)
        name = name.removeprefix(factor)
    return "*".join(factors)
