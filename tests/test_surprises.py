"""`Fit.surprises`, its tail probabilities, and `plots.forecast`."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.stats.multitest import multipletests

import lrmar
from lrmar import plots
from lrmar.analysis.surprises import SUMMED, discoveries, surprises, tail_probability
from lrmar.errors import InputError
from lrmar.fits.fitting import short_fit

ADAPTIVE = lrmar.Model.adaptive()


def calm(seed, months=60):
    """Counts with a season and some extra variance, from 2 to 90 a month."""
    rng = np.random.default_rng(seed)
    season = 0.2 * np.sin(2 * np.pi * np.arange(months) / 12)[:, None, None]
    rates = np.array([2, 10, 45, 90])[:, None] * np.exp(rng.normal(season, 0.08, (months, 4, 6)))
    return lrmar.simulate(months, 4, 6).counts.copy(data=rng.poisson(rates))


@pytest.fixture(scope="module")
def fit():
    counts = calm(0)
    counts[-1, 2, 1], counts[-1, 3, 4] = 130, 20
    return short_fit(counts, ADAPTIVE, 0)


@pytest.mark.parametrize(
    "count, mean, variance",
    [(9, 1.5, 2), (0, 12, 20), (130, 40, 75), (15, 60, 110), (60_000, 50_000, 2e6), (41, 40, 90)],
)
def test_tails_agree_with_adaptive_quadrature(count, mean, variance):
    sd = np.sqrt(np.log(1 + (variance - mean) / mean**2))
    rate = stats.t(100, np.log(mean) - sd**2 / 2, sd)

    def average(tail):
        ends = rate.median() + sd * np.array([-12, 12])
        return integrate.quad(
            lambda u: tail(np.exp(u)) * rate.pdf(u), *ends, epsabs=0, epsrel=1e-6, limit=200
        )[0]

    above = average(lambda m: stats.poisson.sf(count - 1, m))
    below = average(lambda m: stats.poisson.cdf(count, m))
    found = tail_probability(*(np.array([x], float) for x in (count, mean, variance)), 100)
    assert found[0] == pytest.approx(min(1, 2 * min(above, below)), rel=0.01)


def test_tails_hold_their_level_far_beyond_the_paths():
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.lognormal(np.log(80), 0.2, 2_000_000))
    values, often = np.unique(counts, return_counts=True)
    same = np.ones(len(values))
    p = tail_probability(values, counts.mean() * same, counts.var() * same, 5000)
    for level in (1e-2, 1e-3, 1e-4):
        # Whole counts make the test a little cautious.
        assert 0.5 * level < often[p <= level].sum() / len(counts) < 1.2 * level


def test_a_first_report_in_an_empty_series_is_possible():
    none, one, many = tail_probability(np.array([0, 1, 12]), np.zeros(3), np.zeros(3), 60)
    assert none == 1 and one > 0.005 and 0 < many < 1e-6


def test_flags_are_benjamini_and_hochbergs_and_skip_gaps():
    p = np.random.default_rng(0).uniform(size=300) ** 3
    expected = multipletests(p, 0.1, "fdr_bh")[0]
    assert 0 < expected.sum() < 300
    assert discoveries(np.append(p, [np.nan] * 200), 0.1).tolist() == [*expected, *[False] * 200]


def test_a_rise_and_a_fall_are_found_and_nothing_else(fit):
    found = fit.surprises()
    assert list(found) == ["actual", "expected", "lower", "upper", "p", "flagged"]
    assert found.index.names == ["category", "area"]
    assert found.actual[found.flagged].to_dict() == {
        ("Category 3", "Area 2"): 130,
        ("Category 4", "Area 5"): 20,
    }
    assert 0 < found.p.min() < 1e-5


@pytest.mark.parametrize("model", [ADAPTIVE, lrmar.Model((1, 1))])
def test_neither_the_month_nor_a_later_one_reaches_its_forecast(model):
    counts = calm(1)
    changed = counts.copy()
    changed[48:] *= 5
    before, after = (short_fit(c, model, 0).surprises("2004-01") for c in (counts, changed))
    forecast = ["expected", "lower", "upper"]
    pd.testing.assert_frame_equal(before[forecast], after[forecast])
    assert before.actual.tolist() == counts[48].values.ravel().tolist()
    assert after.flagged.sum() >= 12


@pytest.mark.parametrize("by", ["category", "area"])
def test_totals_come_from_the_same_paths(fit, by):
    cells, totals = fit.surprises(), fit.surprises(by=by)
    sums = cells.groupby(by).sum()
    np.testing.assert_allclose(totals[["actual", "expected"]], sums[["actual", "expected"]])
    assert ((totals.lower > sums.lower) & (totals.upper < sums.upper)).all()


def test_calm_months_are_quiet_and_a_tripling_is_found():
    quiet = found = 0
    for seed in range(20):
        counts = calm(seed + 10)
        counts[-1, 2, 0] = np.random.default_rng(seed).poisson(3 * 45 * np.exp(-0.1))
        table = short_fit(counts, ADAPTIVE, 0).surprises()
        found += table.flagged["Category 3", "Area 1"]
        quiet += not discoveries(table.p.drop(("Category 3", "Area 1")).to_numpy(), 0.05).any()
    assert quiet >= 17 and found >= 18


def test_a_slow_rise_is_found_in_the_sum_of_its_months():
    counts = calm(3)
    ramp = 1.7 ** (np.arange(1, 7) / 6)
    counts[-6:, 3, 0] = (counts.values[-6:, 3, 0] * ramp).round()
    fit = short_fit(counts, ADAPTIVE, 0)
    half_year = fit.surprises(months=6)
    assert half_year.index[half_year.flagged].tolist() == [("Category 4", "Area 1")]
    assert half_year.p.min() < fit.surprises().p["Category 4", "Area 1"] / 10


@pytest.mark.parametrize("by, summed", [("cell", []), ("area", ["category"])])
def test_a_sum_is_set_against_the_forecast_made_before_its_first_month(by, summed):
    counts = calm(4).astype(float)
    counts[48, 1, 2] = np.nan
    found = short_fit(counts, ADAPTIVE, 0).surprises("2004-03", by, months=4)
    paths = short_fit(counts[:47], ADAPTIVE, 0).sample_paths(4, paths=2000).sum(["time", *summed])
    actual = counts[47:51].sum(["time", *summed], skipna=False)
    np.testing.assert_array_equal(found.actual, actual.values.ravel())
    np.testing.assert_allclose(found.expected, paths.mean("path").values.ravel())
    assert found.p.isna().sum() == 1


@pytest.mark.slow
def test_calm_half_years_are_quiet_in_cells_and_totals():
    tables = {by: [] for by in SUMMED}
    for counts in map(calm, range(50, 62)):
        paths = short_fit(counts[:-6], ADAPTIVE, 0).sample_paths(6).sum("time")
        for by, found in tables.items():
            found.append(surprises(paths, counts[-6:].sum("time"), 54, by, 0.05))
    # At a rate of 5%, three or more of twelve cities would have a flag one time in fifty.
    for found in tables.values():
        assert sum(table.flagged.any() for table in found) <= 2
    assert 0.02 < (pd.concat(tables["cell"]).p < 0.1).mean() < 0.15


def test_a_gap_is_not_judged_and_a_covariate_explains_its_month():
    counts = calm(2).astype(float)
    fair = pd.DataFrame({"fair": np.arange(60) % 7 == 3}, counts.get_index("time")).astype(float)
    counts[fair.fair.to_numpy() == 1] *= 3
    counts[-1, 0, 0] = np.nan
    told = short_fit(counts, ADAPTIVE, 0, fair.assign(late=np.arange(60) // 59))
    found = told.surprises()
    assert found.p.isna().tolist() == [True] + [False] * 23
    assert found.expected.sum() == pytest.approx(found.actual.sum(), rel=0.15)
    assert told.surprises(by="area").p.isna().tolist() == [True] + [False] * 5


@pytest.mark.parametrize(
    "options, message",
    [
        ({"month": "2030-01"}, "from '2000-01' to '2004-12'"),
        ({"month": 3}, "month must be"),
        ({"month": "2001-06"}, "Only 17 months"),
        ({"months": 40}, "Only 20 months come before the 40 months up to 2004-12"),
        ({"months": 0}, "months must be"),
        ({"months": 2.5}, "months must be"),
        ({"by": "zone"}, "by must be"),
        ({"rate": 5}, "between 0 and 1"),
    ],
)
def test_bad_questions_are_refused(fit, options, message):
    with pytest.raises(InputError, match=message):
        fit.surprises(**options)


@pytest.mark.parametrize(
    "chosen",
    [
        {},
        {"category": "Category 2"},
        {"area": "Area 3"},
        {"category": "Category 4", "area": "Area 1"},
    ],
)
def test_the_picture_shows_the_history_and_the_paths_median(fit, chosen):
    ax = plots.forecast(fit, **chosen, horizon=3, history=10)
    lines = {line.get_label(): line.get_ydata() for line in ax.lines}
    plt.close(ax.figure)
    reported = fit.counts[-10:].sel(chosen).values.reshape(10, -1).sum(axis=1)
    paths = fit.sample_paths(3).sel(chosen).values.reshape(1000, 3, -1).sum(axis=2)
    np.testing.assert_array_equal(lines["Reported"], reported)
    np.testing.assert_allclose(lines["Median"], np.median(paths, axis=0), atol=1)


def test_the_picture_suggests_a_label(fit):
    with pytest.raises(InputError, match="Did you mean 'Area 3'"):
        plots.forecast(fit, area="area3")
