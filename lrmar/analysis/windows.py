"""One window of a backtest: fit, forecast, and score what needs the draws."""

from collections import defaultdict

import numpy as np

from lrmar.analysis import scoring
from lrmar.analysis.bands import count_band
from lrmar.analysis.forecasts import TOTALS
from lrmar.analysis.rivals import Rival
from lrmar.errors import InputError
from lrmar.model.adaptive import bridge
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
    return {"log_mean": separate(y, "adaptive", start=start)[0].future(np.empty((horizon, 0)))}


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
    baseline, Y = separate(y, model.baseline, past, start)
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
