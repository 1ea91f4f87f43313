"""`fit`: its arguments, and the order of the work."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from ..language.errors import ModelError, shorten
from ..model.arguments import read_names, require_known
from ..model.model import Model, formulas_of
from .cautions import cautions_about
from .data.observations import read_observations
from .families import FAMILIES, Binomial, Family
from .likelihood import Likelihood, Point
from .predictions import FULL, predict, read_observed
from .result import Fit
from .search import NO_GAIN, Summit, best_of, first_point, reach_summit, search_widely
from .surroundings import Surroundings, survey

MAX_ESTIMATES = 20
MAX_COLUMNS = 12
# A guess that was wrong by this factor is no reason to prefer the summit that it led to.
_FAR_GUESS = 10
# A fit that leaves more than this share of the data's variation may have a better elsewhere.
_UNEXPLAINED = 0.1
_SURELY_A_COUNT = 2  # A share that was typed or guessed carelessly may be a little over 1.
_ROUNDING = 1e-6  # Of a difference between compartments, as a share of its largest value.


def fit(
    model: Model,
    data: Any,
    estimate: Iterable[str],
    observe: Mapping[str, str],
    family: str = "poisson",
    time: str = "t",
    out_of: str | Mapping[str, str] | None = None,
    *,
    warn: bool = True,
) -> Fit:
    """Fit a model's ODE to data by maximum likelihood. The model starts at time 0.

    The result has ``values``, ``intervals``, ``model``, ``log_likelihood``, ``aic``, ``deviance``,
    ``cautions``, ``profile(name)``, ``plot()`` and ``to_frame()``.

    Args:
        data: A DataFrame, a dict of columns, or the path of a CSV or xlsx file.
        estimate: Parameters, or compartments for their starting values. The model's own values
            are the first guess. A parameter that appears as ``1 - p`` stays at or below 1.
        observe: Column -> a formula such as ``"I/N"``, or the label of a row, which counts that
            row's events since the previous time in the data.
        family: How observations scatter: "normal", "poisson", "negative_binomial" or "binomial".
        time: The column of times. Dates count from the earliest, in the model's ``time_unit``,
            or in days if it has none.
        out_of: For the binomial, the column of totals, or a dict with one for each column.
        warn: Whether each caution is also a ``UserWarning``. The result shows them either way.

    >>> decay = Model("I -> : r*I", parameters={"r": 1}, initial={"I": 100})
    >>> fit(decay, {"t": [1, 2, 4], "ill": [78, 65, 35]}, ["r"], {"ill": "I"})
    Fit to 3 observations, Poisson family.
      r = 0.2482  (95% interval 0.1855 to 0.3153)
    Log-likelihood -9.00, AIC 20.00, deviance 0.4 on 2 degrees of freedom.
    """
    formulas_of(model)
    model.structure.start()
    names = _read_estimates(model, estimate)
    chosen = _read_family(family)
    observe = _read_observe(observe, str(time))
    totals = _read_out_of(out_of, chosen, list(observe))
    counting_model, observed = read_observed(model, observe)
    observations = read_observations(
        data, str(time), list(observe), totals, chosen.counts, model.time_unit
    )
    adjusted = [_first_stage(model, name) for name in names]
    likelihood = Likelihood(counting_model, adjusted, observed, observations, chosen)
    _refuse_what_cannot_be_fitted(likelihood)
    start = first_point(likelihood)
    summits, near = _maximise(likelihood, start)
    # Full accuracy matters if the data are very precise, or infection returns from almost none.
    full = replace(likelihood, accuracy=FULL)
    check = full.at(near.best.values)
    if abs(check.log_likelihood - near.best.log_likelihood) > NO_GAIN:
        likelihood = full
        summits, near = _maximise(full, best_of([check, full.at(start.values)]))
    _refuse_impossible_counts(likelihood, near.best)
    result = Fit(model, names, likelihood, near, summits, warn)
    for caution in cautions_about(likelihood, near, summits[0].converged):
        result.add_caution(caution, stacklevel=2)
    return result


def _maximise(likelihood: Likelihood, start: Point) -> tuple[list[Summit], Surroundings]:
    """The summits found, highest first. Any doubt about the first starts a wider search."""
    first = reach_summit(likelihood, start)
    near = None if start.fault else survey(likelihood, first)
    if near and not _is_in_doubt(likelihood, near, first.converged):
        return [first], near
    summits = search_widely(likelihood, start.values, first)
    if summits[0].point.fault:
        raise ModelError(
            f"{start.fault} That is at the first guess, and no other guess did better."
        )
    if near and summits[0] is first:
        return summits, near
    return summits, survey(likelihood, summits[0])


def _is_in_doubt(likelihood: Likelihood, near: Surroundings, converged: bool) -> bool:
    """Whether there is any sign that this may be a lesser summit."""
    values = near.best.values
    guess = likelihood.guess
    guess_was_far = (values > _FAR_GUESS * guess) | (guess > _FAR_GUESS * values)
    if guess_was_far.any() or cautions_about(likelihood, near, converged):
        return True
    for series, mean in zip(likelihood.data.series, near.best.means, strict=True):
        errors = (series.values - mean) / series.totals
        if np.mean(errors**2) > _UNEXPLAINED * np.var(series.values / series.totals):
            return True
    return False


def _read_estimates(model: Model, estimate: object) -> list[str]:
    if isinstance(estimate, Mapping):
        raise ModelError(
            "estimate is a list of names. Put first guesses in the model, with model.replace(...)."
        )
    names = read_names("estimate", estimate)
    if not 1 <= len(names) <= MAX_ESTIMATES:
        raise ModelError(f"estimate must list from 1 name to a limit of {MAX_ESTIMATES}.")
    known = [*model.formulas.parameters, *model.compartments]
    adjusted = [_first_stage(model, name) for name in names]
    require_known("estimate", adjusted, known, "a parameter or a compartment")
    model.formulas.require_values(model.parameters)
    return names


def _first_stage(model: Model, name: str) -> str:
    """`with_stages` starts everyone in a compartment's first stage."""
    is_staged = model.formulas.where.get(name, "").startswith(f"{name}_1+")
    return f"{name}_1" if is_staged else name


def _read_family(family: object) -> Family:
    name = re.sub(r"[\s-]+", "_", str(family).strip().lower())
    require_known("family", [name], FAMILIES, "a family")
    return FAMILIES[name]


def _read_observe(observe: object, time: str) -> dict[str, Any]:
    if not isinstance(observe, Mapping) or not observe:
        raise ModelError(
            "observe must be a dict from a column of the data to a formula or a row's label, "
            f'such as {{"cases": "I"}}, not {shorten(repr(observe))}.'
        )
    if len(observe) > MAX_COLUMNS:
        raise ModelError(f"observe is over the limit of {MAX_COLUMNS} columns.")
    if time in observe:
        raise ModelError(f"observe: {time!r} is the column of times.")
    return {str(column): meaning for column, meaning in observe.items()}


def _read_out_of(out_of: object, family: Family, columns: list[str]) -> dict[str, str]:
    """Observed column -> its column of totals."""
    if not isinstance(family, Binomial):
        if out_of is not None:
            raise ModelError(f'out_of goes with family="binomial", not with the {family.title}.')
        return {}
    totals = out_of if isinstance(out_of, Mapping) else dict.fromkeys(columns, out_of)
    for column in columns:
        if not isinstance(totals.get(column), str) or totals[column] == column:
            raise ModelError(
                f"The binomial needs out_of, the name of the column that says how many were "
                f"examined to find those in {column!r}."
            )
    return {column: str(totals[column]) for column in columns}


def _refuse_what_cannot_be_fitted(likelihood: Likelihood) -> None:
    for series, observed in zip(likelihood.data.series, likelihood.observed, strict=True):
        too_early = (series.times == 0) & (series.values != 0)
        if observed.tally and too_early.any():
            raise ModelError(
                f"{series.places[too_early.argmax()]}: events are counted since the previous "
                "time, and this row is at time 0, when the model starts. Give each count the time "
                "at which its period ends. With dates, add a row for the day on which the first "
                "period began, and leave its count empty."
            )
        # The curve could then pass through every point, where the likelihood is infinite.
        if not likelihood.family.counts and len(series.values) <= len(likelihood.names):
            raise ModelError(
                f"Column {series.column!r} has too few values ({len(series.values)}). The normal "
                "family estimates each column's scatter, so it needs more values than estimates."
            )
    if isinstance(likelihood.family, Binomial):
        _refuse_numbers_as_shares(likelihood)
    for name, limit in zip(likelihood.names, likelihood.limits, strict=True):
        if limit <= 0:
            raise ModelError(f"estimate: the other shares leave no room for {name} above 0.")


def _refuse_numbers_as_shares(likelihood: Likelihood) -> None:
    """Left alone, the search would shrink a number of people until it passed for a share."""
    at_the_start = predict(likelihood.model, likelihood.observed, np.zeros(1))
    for observed, (value,) in zip(likelihood.observed, at_the_start, strict=True):
        if value > 1 and not math.isclose(value, 1):
            raise ModelError(
                f"observe: {observed.text} starts at {value:.4g}, but the binomial needs a share "
                'from 0 to 1. Observe a formula such as "I/N".'
            )
        # Those that exchange individuals have one unit, so if one is no share, none is.
        summed = set(map(str, sp.Add.make_args(observed.formula)))
        for names in likelihood.model.formulas.populations:
            most = max(likelihood.model.initial.get(name, 0) for name in names)
            if not observed.tally and summed <= set(names) and most >= _SURELY_A_COUNT:
                raise ModelError(
                    f"observe: {observed.text} is a number, in a population that starts with "
                    f'{most:g} or more. The binomial needs a share, such as "I/N".'
                )


def _refuse_impossible_counts(likelihood: Likelihood, best: Point) -> None:
    """The search treats a mean of 0 as very small. At the best fit, that would be a pretence."""
    if not likelihood.family.counts:
        return
    times = likelihood.data.times
    predictions = predict(
        likelihood.model_at(best.values), likelihood.observed, times, likelihood.accuracy
    )
    for series, prediction in zip(likelihood.data.series, predictions, strict=True):
        expected = prediction[np.searchsorted(times, series.times)]
        impossible = (expected <= 0) & (series.values > 0)
        impossible |= expected < -_ROUNDING * np.abs(expected).max()
        if isinstance(likelihood.family, Binomial):
            impossible |= (expected >= 1) & (series.values < series.totals)
        if impossible.any():
            row = impossible.argmax()
            raise ModelError(
                f"{series.places[row]}: {series.values[row]:g} is impossible, since even at its "
                f"best the model gives {expected[row]:.4g} at time {series.times[row]:g}. Check "
                "the starting values, or estimate one, and see that the data count time from 0."
            )
