"""Tables that invite a wrong reading: running totals, parts beside wholes, codes and slips."""

import numpy as np
import pandas as pd
import pytest
from test_reading_publishers import follow, refusal, warning

pytestmark = pytest.mark.filterwarnings("ignore::lrmar.DataWarning")

MONTHS = pd.period_range("2021-01", periods=26, freq="M").astype(str)
TRUTH = np.random.default_rng(1).poisson(np.outer([30, 12, 6], [1, 1.7, 0.6]), (26, 3, 3))


def long(counts=TRUTH, months=MONTHS):
    index = pd.MultiIndex.from_product(
        [months, ["Arson", "Fraud", "Theft"], ["East", "North", "South"]],
        names=["Month", "Offence", "Area"],
    )
    return pd.DataFrame({"Count": counts.ravel()}, index).reset_index()


@pytest.fixture
def save(tmp_path):
    def save(table, name="table.csv"):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return save


def test_monthly_counts_raise_no_doubt():
    assert warning(long())[1] == ""


def test_running_totals_are_doubted_or_refused():
    running = TRUTH.cumsum(axis=0)
    rolling = long(running[12:] - running[:-12], MONTHS[12:])
    assert "running totals" in warning(long(running))[1]
    assert "running totals" in warning(rolling)[1]
    assert "running totals" in refusal(rolling.rename(columns={"Month": "Year ending"}))
    counts, said = warning(long().rename(columns={"Month": "Year ending"}))
    np.testing.assert_array_equal(counts, TRUTH)
    assert "running totals" in said


def test_the_month_is_preferred_to_the_year_to_date(save):
    table = long()
    table["YTD"] = table.groupby([table["Month"].str[:4], "Offence", "Area"])["Count"].cumsum()
    path = save(table.rename(columns={"Count": "Current Month"}))
    np.testing.assert_array_equal(follow(refusal(path)), TRUTH)


def test_a_column_of_ones_does_not_hide_the_count(save):
    table = long().query("Count > 0")
    ones = table.loc[table.index.repeat(table["Count"] % 2)].assign(Count=1)
    twos = table.loc[table.index.repeat(table["Count"] // 2)].assign(Count=2)
    table = pd.concat([ones, twos]).sort_index().assign(**{"Number of Records": 1})
    path = save(table.rename(columns={"Count": "Victimisations"}))
    np.testing.assert_array_equal(follow(refusal(path)), TRUTH)


def test_zeros_for_months_to_come_follow_partial():
    months = pd.period_range("2021-01", periods=36, freq="M").astype(str)
    padded = np.pad(TRUTH, [(0, 10), (0, 0), (0, 0)])
    counts, said = warning(long(padded, months))
    np.testing.assert_array_equal(counts, TRUTH)
    assert "after 2023-02" in said
    counts, said = warning(long(padded, months), partial="keep")
    np.testing.assert_array_equal(counts, padded)
    assert "yet to come" in said
    sparse = padded[:27] // 55
    assert sparse.any()
    np.testing.assert_array_equal(warning(long(sparse, months[:27]))[0], sparse)


@pytest.mark.parametrize("title", ["Code_departement", "cisp"])
def test_numbers_that_recur_every_month_are_labels(title):
    table = long().rename(columns={"Area": title, "Count": "nombre"})
    table[title] = table[title].map({"East": 1, "North": 13, "South": 75})
    np.testing.assert_array_equal(warning(table)[0], TRUTH)


def test_a_kind_of_area_is_no_label():
    table = long().assign(**{"Area type": lambda t: np.where(t["Area"] == "East", "Ward", "Town")})
    np.testing.assert_array_equal(warning(table.rename(columns={"Area": "Geography"}))[0], TRUTH)


def test_a_part_of_a_category_is_not_added_to_it():
    part = long(TRUTH // 3).query("Offence == 'Theft'").assign(Offence="of which: bicycles")
    counts, said = warning(pd.concat([long(), part]))
    np.testing.assert_array_equal(counts, TRUTH)
    assert "of which: bicycles" in said


def test_a_whole_is_read_instead_of_parts_that_leave_a_few_out():
    males = TRUTH // 2
    females = (TRUTH - males - (TRUTH % 5 == 0)).clip(0)
    parts = {"Males": males, "Females": females, "Persons": TRUTH}
    counts, said = warning(pd.concat([long(n).assign(Sex=sex) for sex, n in parts.items()]))
    np.testing.assert_array_equal(counts, TRUTH)
    assert "'Persons'" in said


@pytest.mark.parametrize("plain", ["Original", "Not seasonally adjusted"])
def test_an_adjusted_series_is_not_added_to_the_counts(plain):
    series = {plain: TRUTH, "Seasonally adjusted": TRUTH[::-1]}
    table = pd.concat([long(n).assign(Series=name) for name, n in series.items()])
    np.testing.assert_array_equal(warning(table)[0], TRUTH)


def test_misspelt_names_are_listed_with_the_other_causes(save):
    table = long().astype(str)
    table.loc[4, "Count"] = "many"
    message = refusal(save(table), category="Ofence", area="Aera", count="Counts")
    assert all(text in message for text in ("4 things", "'Ofence'", "'Aera'", "'many'"))
    expected = TRUTH.astype(float)
    expected.flat[4] = np.nan
    np.testing.assert_array_equal(follow(message, gaps="missing"), expected)

    message = refusal(save(table), area="Precinct")
    assert all(text in message for text in ("2 things", "'Precinct'", "'many'"))
    assert message.endswith("--area '<choose>' --gaps missing")


def test_faults_of_structure_are_listed_with_the_other_causes(save):
    table = long().astype(str)
    table.loc[4, "Count"] = "many"
    path = save(table)
    path.write_text(path.read_text().replace("2021-05,Theft,East", "2021-05,Theft, petty,East"))
    message = refusal(path)
    assert all(text in message for text in ("row 44 has 5 cells", "'many'"))

    undated = long().drop(columns="Month")
    message = refusal([save(undated, "a.csv"), save(undated, "b.csv")])
    assert all(f"No column of {name}" in message for name in ("a.csv", "b.csv"))
