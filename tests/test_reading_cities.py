"""`read_counts` on the files that Chicago and London publish."""

import csv

import numpy as np
import pandas as pd
import pytest

import lrmar
from lrmar import DataWarning, InputError, read_counts
from lrmar.data.locations import data_folder, london_files

pytestmark = pytest.mark.filterwarnings("ignore::lrmar.DataWarning")


def chicago_file(name):
    path = data_folder("chicago") / name
    if not path.exists():
        pytest.skip(f"{name} is not among the Chicago data")
    return path


@pytest.fixture
def export():
    """Burglaries in district 13, since merged into 12, and one report that stays miscellaneous."""
    table = pd.DataFrame({"Date": ["2011-01-01", "2011-02-01", "2011-04-01"], "Count": [5, 6, 7]})
    codes = {"IUCR": "610", "FBI Code": "5", "District": 13.0, "Ward": 1, "Primary Type": "B"}
    table = table.assign(**codes)
    return pd.concat([table, table[:1].assign(**{"IUCR": "9999", "FBI Code": "26", "Count": 1})])


def test_chicagos_codes_are_recoded_and_keep_their_gaps(export):
    export["Count"] = [5, None, 7, 1]
    counts = read_counts(export, gaps="missing")
    assert counts.shape == (4, 28, 22)
    burglary = counts.sel(category="Burglary", area="Near West")
    np.testing.assert_array_equal(burglary, [5, np.nan, np.nan, 7])
    assert counts.isnull().sum(["category", "area"]).values.tolist() == [0, 1, 28 * 22, 0]
    assert lrmar.accounting(counts)[["rows", "reports"]].sum().tolist() == [4, 13]


def test_other_columns_of_a_chicago_export_are_honoured(export):
    wards = read_counts(export, area="Ward", gaps="zero")
    assert wards.sel(category="Burglary", area="1").values.tolist() == [5, 6, 0, 7]
    types = read_counts(export, category="Primary Type", gaps="zero")
    assert types.sel(category="B", area="13").values.tolist() == [6, 6, 0, 7]


@pytest.mark.needs("london")
def test_london_equals_a_plain_sum():
    paths, _ = london_files()
    with pytest.raises(InputError, match="(?s)'MajorText': .*'MinorText': "):
        read_counts(paths)
    counts = read_counts(paths, category="MajorText", area="BoroughName")
    for path in paths:
        sums = pd.read_csv(path).groupby(["MajorText", "BoroughName"]).sum(numeric_only=True)
        for (category, area), row in sums.iloc[::25].iterrows():
            months = pd.to_datetime(row.index, format="%Y%m")
            np.testing.assert_array_equal(
                counts.sel(time=months, category=category, area=area), row
            )


@pytest.mark.needs("london")
@pytest.mark.snapshot("london")
def test_london_totals():
    counts = read_counts(london_files()[0], category="MajorText", area="BoroughName")
    assert counts.shape == (175, 13, 34)
    boroughs = counts.drop_sel(
        category=["FRAUD AND FORGERY", "NFIB FRAUD"],
        area=["London Heathrow and London City Airports", "Unknown"],
    )
    assert boroughs.sum() == 11_523_424


@pytest.mark.needs("chicago")
def test_the_stored_counts_equal_load_chicago():
    assert read_counts(chicago_file("counts.csv.gz")).equals(lrmar.load_chicago())


@pytest.mark.needs("chicago")
@pytest.mark.snapshot("chicago")
def test_the_single_reports_equal_load_chicago():
    with pytest.warns(DataWarning, match="partial month 2018-11.*8,187"):
        counts = read_counts(chicago_file("incidents.parquet"))
    assert counts.equals(lrmar.load_chicago())
    assert lrmar.accounting(counts)["rows"].sum() == 6_746_897


@pytest.mark.needs("chicago")
@pytest.mark.snapshot("chicago")
@pytest.mark.parametrize(
    "name, months, category, fbi_codes",
    [
        ("api_2025", 1, "Robbery", {"03"}),
        ("excel_resave", 208, "Robbery", {"3"}),
        ("pandas_resave_2015_02", 1, "Robbery", {"03"}),
        ("portal_homicides", 212, "Homicide", {"01A"}),
    ],
)
def test_exports(name, months, category, fbi_codes):
    path = chicago_file(f"exports/{name}.csv")
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    column = [title.lower()[:3] for title in header].index("fbi")
    counts = read_counts(path, partial="keep")
    assert counts.shape == (months, 28, 22)
    assert counts.sel(category=category).sum() == sum(row[column] in fbi_codes for row in rows)
    assert lrmar.accounting(counts)["reports"].sum() == len(rows)


@pytest.mark.needs("chicago")
@pytest.mark.snapshot("chicago")
def test_only_a_truly_partial_month_of_a_sparse_export_is_dropped():
    assert read_counts(chicago_file("exports/excel_resave.csv")).sizes["time"] == 208
    with pytest.warns(DataWarning, match="end on 2018-08-10"):
        assert read_counts(chicago_file("exports/portal_homicides.csv")).sizes["time"] == 211


@pytest.mark.needs("chicago")
@pytest.mark.snapshot("chicago")
def test_an_export_without_districts_is_refused():
    with pytest.raises(InputError, match="'District' is blank in 100% of the rows"):
        read_counts(chicago_file("exports/blank_districts.csv"))
