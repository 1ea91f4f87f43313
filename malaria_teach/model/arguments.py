"""Reading the names and numbers that users pass beside a table."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ..language.errors import ModelError, UnknownName, did_you_mean, located, shorten, warn
from ..language.parser import Scope, parse
from ..language.spelling import plain_name
from .numeric import Array

# In a paper's table of values, these are no arithmetic. Pattern -> what they are there.
_NO_ARITHMETIC = {
    r"(.*[*(]\s*)?10-[0-9]+\)?|.*[0-9)][−–]1": "a power that has lost its ^",
    r"(?!1[−–])[0-9./]+–[0-9./]+": "a range",
    r"[0-9.]+\s*[(\[][0-9.]+([−–-][0-9.]+)?[)\]]": "a value with its error or its source",
}


def read_mapping(argument: str, given: object) -> dict[str, Any]:
    """The mapping with its keys in plain spelling."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ModelError(
            f"{argument} must be a dict such as {{'name': value}}, not {type(given).__name__}."
        )
    read: dict[str, Any] = {}
    with located(argument):
        for key, value in given.items():
            if (name := plain_name(key)) in read:
                raise ModelError(f"{name} is given twice, in two spellings. Keep one.")
            read[name] = value
    return read


def read_list(argument: str, given: object) -> list[Any]:
    """A list, where one piece of text stands for a list of one."""
    if isinstance(given, str):
        return [given]
    if not isinstance(given, Iterable):
        raise ModelError(f"{argument} must be a list, not {type(given).__name__}.")
    return list(given)


def read_names(argument: str, given: object) -> list[str]:
    """Names from a list, or from text such as "E, I"."""
    if isinstance(given, str):
        given = re.findall(r"[^\s,]+", given)
    items = read_list(argument, given)
    with located(argument):
        return list(dict.fromkeys(plain_name(item) for item in items))


def read_number(name: str, given: Any) -> float:
    """A finite, non-negative float, from a number or from text such as "2×10⁻³"."""
    if isinstance(given, str):
        with located(f"The value of {name}"):
            term, _ = parse(given, Scope())
            if not term.value.is_number:
                raise ModelError(f"{shorten(given)!r} is not a number. Formulas go in where=.")
            for pattern, meaning in _NO_ARITHMETIC.items():
                if re.fullmatch(pattern, given.strip()):
                    warn(
                        f"{shorten(given)!r} was worked out as {float(term.value):g}. If it is "
                        f"{meaning}, give the number that you mean."
                    )
        given = term.value
    value = _as_float(name, given)
    if not math.isfinite(value):
        raise ModelError(f"{name} must be a finite number, not {value}.")
    if value < 0:
        raise ModelError(f"{name} is negative ({value:g}). It must be zero or more.")
    return value


def _as_float(name: str, given: Any) -> float:
    # float() would take each of these, and lose what it means.
    is_array = getattr(given, "ndim", 0) > 0
    is_complex = isinstance(given, numbers.Complex) and not isinstance(given, numbers.Real)
    if not (isinstance(given, bool | bytes) or is_array or is_complex):
        try:
            return float(given)
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise ModelError(f"{name} must be a number, not {shorten(repr(given))}.")


def read_formulas(argument: str, given: object) -> dict[str, str]:
    """Name -> the text of its formula, which may be given as a number or in SymPy."""
    texts = {}
    for name, formula in read_mapping(argument, given).items():
        is_float = isinstance(formula, float) and math.isfinite(formula)
        texts[name] = np.format_float_positional(formula, trim="-") if is_float else str(formula)
    return texts


def read_values(argument: str, given: object) -> dict[str, float]:
    return {name: read_number(name, v) for name, v in read_mapping(argument, given).items()}


def require_known(argument: str, names: Iterable[str], known: Collection[str], kind: str) -> None:
    for name in names:
        if name not in known:
            raise UnknownName(
                f"{argument}: {name} is not {kind}.{did_you_mean(name, known)} "
                f"The choices are: {shorten(', '.join(known), 300) or 'none'}."
            )


def read_positive(name: str, given: object) -> float:
    if (value := read_number(name, given)) == 0:
        raise ModelError(f"{name} must be more than zero.")
    return value


def read_state(argument: str, given: object, compartments: Collection[str]) -> Array:
    """A state from a mapping, or from an equilibrium. Compartments left out are 0."""
    state = getattr(given, "state", given)
    values = read_values(argument, state)
    require_known(argument, values, compartments, "a compartment")
    return np.array([values.get(name, 0.0) for name in compartments])


def read_range(argument: str, given: object) -> tuple[float, float]:
    ends = [read_number(argument, end) for end in read_list(argument, given)]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise ModelError(f"{argument} must be (low, high) with low < high, not {shorten(given)}.")
    return ends[0], ends[1]
