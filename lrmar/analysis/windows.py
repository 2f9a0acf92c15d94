"""One window of a backtest: fit, forecast, and score what needs the draws."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from lrmar.analysis import scoring
from lrmar.analysis.bands import count_band
from lrmar.analysis.forecasts import TOTALS
from lrmar.analysis.rivals import Rival
from lrmar.errors import InputError
from lrmar.model.adaptive import bridge
from lrmar.model.baseline import Baseline
from lrmar.model.estimation import separate
from lrmar.model.fast import Sampler, sample
from lrmar.model.linalg import Array
from lrmar.model.predictive import Predictor
from lrmar.model.spec import Model

# The dimensions of what a window returns.
DIMS = {
    "log_mean": ("horizon", *scoring.SERIES),
    "log_score": (),
    "crps": ("horizon", *scoring.SERIES),
} | {f"{name}_rank": ("horizon", *dims, "end") for name, (_, dims) in TOTALS.items()}
DIMS |= {f"{name}_range": ("horizon", *dims, "point") for name, (_, dims) in TOTALS.items()}
# The methods of a backtest stand on the same baselines, so those of this many windows are kept,
# unless a window has more than so many counts.
KEPT_WINDOWS, KEPT_COUNTS = 24, 200_000


def _separated(
    y: Array, kind: str, covariates: Array, start: np.datetime64
) -> tuple[Baseline, Array]:
    """Call `separate`, unless this process has lately done so for the same window."""
    if kind == "trend" or y.size > KEPT_COUNTS:
        return separate(y, kind, covariates, start)
    return _kept_adaptive(_hashable(y), _hashable(covariates), start)


def _hashable(values: Array) -> tuple[bytes, tuple[int, ...]]:
    return values.astype(float).tobytes(), values.shape


@lru_cache(KEPT_WINDOWS)
def _kept_adaptive(y: tuple, covariates: tuple, start: np.datetime64) -> tuple[Baseline, Array]:
    logs, known = (np.frombuffer(data).reshape(shape) for data, shape in (y, covariates))
    return separate(logs, "adaptive", known, start)


def rival_window(rival: Rival, y: Array, horizon: int) -> dict[str, Array]:
    """Forecast from log counts y with a function."""
    forecast = np.asarray(rival(bridge(y).copy(), horizon), dtype=float)
    if forecast.shape != (horizon, *y.shape[1:]) or not np.isfinite(forecast).all():
        raise InputError(
            f"A forecaster must return finite numbers shaped {(horizon, *y.shape[1:])}; "
            f"this one's shape was {forecast.shape}."
        )
    return {"log_mean": forecast}


def baseline_window(y: Array, horizon: int, start: np.datetime64) -> dict[str, Array]:
    """Forecast as the rival "smoother" does, but with the calendar and gaps that a Model sees."""
    baseline, _ = _separated(y, "adaptive", np.empty((len(y), 0)), start)
    return {"log_mean": baseline.future(np.empty((horizon, 0)))}


def model_window(
    model: Model,
    adjacency: Array | None,
    y: Array,
    covariates: Array,
    later: Array,
    settings: tuple[int, int, int, int, bool],
    origin: int,
    start: np.datetime64,
) -> dict[str, Array]:
    """Fit log counts y and forecast. The `later` counts are used only to score."""
    draws, burn, paths, seed, compiled = settings
    past, future = covariates[: len(y)], covariates[len(y) :]
    seeds = np.random.SeedSequence(seed, spawn_key=(origin,))
    baseline, Y = _separated(y, model.baseline, past, start)
    drawn, _, _ = sample(Sampler(Y, model, adjacency, compiled), draws, burn, 1, seeds)
    predictor = Predictor(baseline, past, Y, drawn.pooled())
    log_mean, log_score = (
        predictor.log_mean(future),
        predictor.log_score(future, np.log1p(later[0])),
    )
    scores = defaultdict(list)
    if paths:
        months = predictor.paths(future, log_mean, paths, np.random.default_rng(seeds))
        for month, actual in zip(months, later, strict=True):
            scores["crps"].append(scoring.crps(np.log1p(month), np.log1p(actual)))
            for name, (axes, _) in TOTALS.items():
                totals = month.sum(axes)
                scores[f"{name}_rank"].append(scoring.rank_interval(totals, actual.sum(axes)))
                mean, low, high = count_band(totals)
                scores[f"{name}_range"].append(np.stack([low, mean, high], axis=-1))
    result = {"log_mean": log_mean, "log_score": log_score, **scores}
    return {name: np.asarray(values) for name, values in result.items()}
