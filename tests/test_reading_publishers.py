"""`read_counts` on invented files such as agencies publish: right, or refused by cause."""

import csv
import gzip
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import publishers
import pytest
import xarray as xr
from publishers import AREAS, CATEGORIES, FLAT, LAYOUTS, across, rows, spelt, text, xlsx

import lrmar
from lrmar import DataWarning, InputError, read_counts
from lrmar.cli import main
from lrmar.data.reading import delimited, limits
from lrmar.study.parameters import Parameters

pytestmark = pytest.mark.filterwarnings("ignore::lrmar.DataWarning")

CASES = Path(__file__).parent / "cases"
TRUTH, LONG = publishers.invent()


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture(scope="module")
def clean():
    """The counts of clean.csv, tallied without the reader."""
    return pd.read_csv(CASES / "clean.csv", index_col=[0, 1, 2])["count"].to_xarray().values


def check(counts, truth=TRUTH):
    assert counts["category"].values.tolist() == CATEGORIES
    assert counts["area"].values.tolist() == AREAS
    np.testing.assert_array_equal(counts, truth)


def warning(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        counts = read_counts(*args, **options)
    assert len(caught) < 2
    return counts, "".join(str(each.message) for each in caught)


def refusal(*args, **options):
    with pytest.raises(InputError) as caught:
        read_counts(*args, **options)
    return str(caught.value)


def candidates(message):
    return re.findall(r"^     '(.*?)': ", message, re.MULTILINE)


def follow(message, **answers):
    """Read as the command that ends a refusal says, with an answer for each open question."""
    lrmar_, inspect, path, *flags = shlex.split(message.splitlines()[-1])
    assert (lrmar_, inspect) == ("lrmar", "inspect")
    names = [flag[2:].replace("-", "_") for flag in flags[::2]]
    options = dict(zip(names, flags[1::2], strict=True))
    firsts = re.findall(r"^(?!     ).*--([\w-]+)`\.?\n     '(.*?)': ", message, re.MULTILINE)
    best = {flag.replace("-", "_"): first for flag, first in firsts}
    for name in [name for name in options if options[name] == "<choose>"]:
        options[name] = answers[name] if name in answers else best[name]
    return read_counts(path, **options)


# One small file of each kind


@pytest.mark.parametrize(
    "name, said",
    [
        ("clean.csv", ""),
        ("extraction_date.csv", ""),
        ("row_number.csv", "'Reported' was taken for the count"),
        ("count_named_y.csv", "'y' was taken for the count"),
        ("subtotal_category.csv", "'Property offences', the sum of 'Burglary', 'Theft'"),
        ("stacked_tables.csv", "taken for the area"),
        ("sheet_per_area.xlsx", "taken for the area"),
        ("two_header_rows.csv", ""),
        ("french_months.csv", ""),
        ("german_months_across_cp1252.csv", "read as cp1252"),
        ("month_codes.csv", ""),
        ("epoch_milliseconds.csv", ""),
        ("first_of_month.csv", ""),
    ],
)
def test_cases_that_come_out_clean(clean, name, said):
    counts, message = warning(CASES / name)
    np.testing.assert_array_equal(counts, clean)
    assert counts.indexes["time"].equals(pd.date_range("2021-01", "2022-02", freq="MS"))
    assert counts["area"].values.tolist() in (["North", "South"], ["Nörd", "Süd"])
    assert said in message and bool(said) == bool(message)


def test_an_incident_with_two_motives_counts_once():
    counts, message = warning(CASES / "repeated_incident_id.csv")
    assert counts.sum() == 90 and "'Full Incident ID' (rows: 7" in message
    assert read_counts(CASES / "repeated_incident_id.csv", id="").sum() == 97


def test_sex_is_no_area(clean):
    counts, message = warning(CASES / "sex_is_no_area.csv")
    np.testing.assert_array_equal(counts, clean.sum(axis=2, keepdims=True))
    assert "summed over 'sex'" in message
    assert read_counts(CASES / "sex_is_no_area.csv", area="sex").sizes["area"] == 2


def test_a_short_last_month_is_flagged():
    assert "2022-02, is 28% short" in warning(CASES / "short_last_month.csv")[1]
    assert not warning(CASES / "short_last_month.csv", end="2022-01")[1]


def test_a_fall_in_one_large_series_or_in_every_december_is_not_a_partial_month():
    _, long = publishers.invent(months=27)
    long["count"] *= 10
    december = long["month"].dt.month == 12
    assert not warning(long.assign(count=long["count"].mask(december, long["count"] * 3 // 4)))[1]
    long["count"] *= np.where(long.index % 12 == 0, 30, 1)
    long.loc[len(long) - 12, "count"] //= 2
    assert "short" not in warning(long)[1]


def test_three_bad_cells_are_all_named(clean):
    message = refusal(CASES / "three_bad_cells.csv")
    assert all(cell in message for cell in ("3 in all", "'-3'", "'see note'", "'2.5'"))
    counts = follow(message)
    assert counts.isnull().sum() == 3
    np.testing.assert_array_equal(counts.fillna(clean), clean)
    assert "gaps zero" not in refusal(CASES / "three_bad_cells.csv", gaps="zero")


def test_todays_london_headers(clean):
    counts = follow(refusal(CASES / "london_headers.csv"))
    np.testing.assert_array_equal(counts, clean)


# Absences


def test_an_area_that_stops_is_named_and_can_be_missing(clean):
    stopped = np.zeros(clean.shape, dtype=bool)
    stopped[-4:, :, 1] = True
    counts, message = warning(CASES / "area_stops.csv")
    assert "no rows for 'South' from 2021-11 to 2022-02" in message
    np.testing.assert_array_equal(counts, np.where(stopped, 0, clean))
    counts, message = warning(CASES / "area_stops.csv", gaps="missing")
    assert "'South'" in message and "--gaps" not in message
    np.testing.assert_array_equal(counts, np.where(stopped, np.nan, clean))


@pytest.mark.parametrize("months", [slice(0, 3), slice(6, 7), slice(12, 15)])
@pytest.mark.parametrize("form", ["reports", "no rows", "zeros"])
def test_the_commands_never_see_an_absence_as_zeros(save, months, form):
    gone = np.zeros(TRUTH.shape, dtype=bool)
    gone[months, 2] = True
    long = LONG.assign(count=np.where(gone, 0, TRUTH).ravel())
    table = {"zeros": long, "no rows": long[~gone.ravel()]}.get(form)
    path = save(text(rows(publishers.single_reports(long) if table is None else table)))
    for options in ({}, {"irregular": "keep"}, {"categories": CATEGORIES}):
        with pytest.warns(DataWarning, match="not shown the zeros of 'Robbery'"):
            check(Parameters(data=path, **options).counts(), np.where(gone, np.nan, TRUTH))
    check(Parameters(data=path, gaps="zero", irregular="keep").counts(), np.where(gone, 0, TRUTH))


@pytest.mark.parametrize("seed", range(3))
def test_rare_and_seasonal_labels_are_not_absent(seed):
    rng = np.random.default_rng(seed)
    summer = np.arange(120) % 12 < 8
    rates = [*np.geomspace(0.05, 8, 40)[:, None] * np.ones(120), 30 * summer, np.full(120, 500)]
    counts = rng.poisson(rates * rng.gamma(10, 0.1, (42, 120)))
    table = pd.DataFrame(counts, columns=pd.period_range("2010-01", periods=120, freq="M"))
    table = table.rename_axis(index="category", columns="month").stack()
    assert not read_counts(table[table > 0], area="", gaps="missing").isnull().any()


# Guesses checked against the data


@pytest.mark.parametrize("name", ["Total loss", "Pérdida total"])
def test_a_category_named_like_a_total_is_kept(name):
    for real in CATEGORIES:
        long = LONG.replace({"category": {real: name}})
        wide = long.pivot(index=["month", "area"], columns="category", values="count")
        for table in (long, wide):
            assert read_counts(table).sum() == TRUTH.sum()


def test_a_named_total_with_unlisted_parts_is_dropped():
    long = publishers.with_sum(LONG, "category", "Total property", CATEGORIES[:2])
    long.loc[len(LONG) :, "count"] += 3
    check(read_counts(long))


def test_a_date_that_varies_only_after_the_first_rows_is_the_time():
    table = pd.DataFrame({"area": range(1200), "category": "Theft", "Issued": "2030-01-15"})
    table = pd.concat([table.assign(month=month, count=3) for month in ("2020-01", "2020-02")])
    assert read_counts(table).sum(["category", "area"]).values.tolist() == [3600, 3600]


def test_an_extract_with_grouped_years_and_a_row_of_totals(save):
    month = LONG["month"].dt
    table = LONG.assign(month=month.month, Year=month.year.map("{:,}".format), Date="2030-01-15")
    footer = [["", "", "", TRUTH.sum(), "", "Total"]]
    check(read_counts(save(text(rows(table) + footer))))


def test_dates_that_contradict_the_year_and_month_are_asked_about(save):
    month = LONG["month"].dt
    table = LONG.drop(columns="month").assign(Year=month.year, Month=month.month)
    table["Released"] = np.where(month.year == 2020, "2021-02-15", "2022-02-15")
    message = refusal(save(text(rows(table))))
    assert candidates(message) == ["Year,Month", "Released"]
    check(follow(message))


def test_a_table_of_rates_is_not_read_as_single_reports():
    table = LONG.rename(columns={"count": "Rate"}).assign(Rate=LONG["count"] / 7, id=LONG.index)
    assert "every count would be 1" in refusal(table)


def test_measures_are_neither_areas_nor_added_up():
    one = LONG.query("area == 'Süd'").drop(columns="area")
    wide = one.rename(columns={"count": "Reported"}).assign(Cleared=one["count"] // 4)
    assert candidates(refusal(wide))[:2] == ["Reported", "Cleared"]
    long = pd.concat([LONG.assign(Measure="Offences"), LONG.assign(Measure="Victims", count=2)])
    assert "'Offences', 'Victims' for the same months" in refusal(long)


def test_a_derived_count_is_not_preferred_for_its_name(save):
    table = LONG.rename(columns={"count": "Reported"}).assign(
        **{"Total cleared": LONG["count"] // 3}
    )
    check(follow(refusal(save(text(rows(table))))))


def test_totals_for_the_year_to_date_are_refused():
    running = LONG.groupby([LONG["month"].dt.year, "category", "area"])["count"].cumsum()
    assert "year to date" in refusal(LONG.assign(count=running))


def test_a_heading_over_one_offence_is_dropped_from_a_tree():
    long = publishers.with_sum(LONG, "category", "Property", ["Burglary", "Dégâts"])
    check(read_counts(publishers.with_sum(long, "category", "Personal", ["Robbery"])))


def test_a_finer_offence_is_no_area():
    one = LONG.query("area == 'Süd'").drop(columns="area")
    parts = publishers.split(one, "Description", "attempted", "completed")
    parts["Description"] += " " + parts["category"]
    np.testing.assert_array_equal(read_counts(parts), TRUTH[:, :, 2:])


@pytest.mark.parametrize("labels", [("18-24", "25+"), ("män", "kvinnor"), ("M", "F")])
def test_a_trait_is_known_by_its_labels(labels):
    one = publishers.split(LONG.query("area == 'Süd'").drop(columns="area"), "Grupp", *labels)
    np.testing.assert_array_equal(read_counts(one), TRUTH[:, :, 2:])


def test_epoch_seconds_under_an_unknown_name_are_asked_about(save):
    table = LONG.assign(month=publishers.epoch(LONG["month"], "s")).rename(columns={"month": "ts"})
    check(follow(refusal(save(text(rows(table))))))


def test_a_trait_may_be_the_category():
    table = LONG.rename(columns={"category": "Motive"})
    check(read_counts(table))


def test_details_that_only_sound_like_measures_are_added_up():
    check(read_counts(publishers.split(LONG, "Sex", "F", "NR")))
    parts = publishers.split(LONG, "Minor", "Other", "Unspecified").reset_index(drop=True)
    parts.loc[(parts["category"] == "Robbery") & (parts["Minor"] == "Other"), "Minor"] = "Over 5%"
    check(read_counts(parts, category="category"))


@pytest.mark.parametrize("form", ["long", "wide"])
def test_titles_that_name_periods_are_no_areas(save, form):
    grid = []
    for year, part in LONG.query("area == 'Süd'").groupby(LONG["month"].dt.year):
        part = part.drop(columns="area")
        table = spelt(part, "%Y-%m") if form == "long" else across(part, down=["category"])
        grid += [[f"Bulletin {year}"], *rows(table)]
    np.testing.assert_array_equal(read_counts(save(text(grid))), TRUTH[:, :, 2:])


def test_offences_that_share_a_likely_id_are_each_counted():
    reports = publishers.single_reports(LONG)
    reports["Case Number"] = [f"C{i}" for i in range(len(reports))]
    other = reports.query("category == 'Robbery'")[:20].assign(category="Burglary")
    counts, message = warning(pd.concat([reports, other]).sort_values("date"))
    assert counts.sum() == TRUTH.sum() + 20 and "20 rows share their 'Case Number'" in message


QUARTERS = LONG[LONG["month"].dt.month % 3 == 1]
YEARS = publishers.invent(months=120, start="2005-01")[1].query("month.dt.month == 1")


@pytest.mark.parametrize(
    "table, kind",
    [
        (CASES / "quarterly.csv", "quarterly"),
        (spelt(QUARTERS, "%d/%m/%Y"), "quarterly"),
        (across(QUARTERS), "quarterly"),
        (QUARTERS.assign(month=QUARTERS["month"].dt.to_period("Q")), "quarterly"),
        (
            QUARTERS.assign(month=QUARTERS["month"].dt.to_period("Q").dt.strftime("%YT%q")),
            "quarterly",
        ),
        (spelt(QUARTERS, "%Y").rename(columns={"month": "Year"}).assign(Quarter=1), "quarterly"),
        (YEARS, "yearly"),
        (across(YEARS, "%Y"), "yearly"),
        (spelt(YEARS, "%Y").rename(columns={"month": "Year"}).assign(Date="2030-01-15"), "yearly"),
        (YEARS.assign(month=[f"{m.year}/{m.year - 1999:02}" for m in YEARS["month"]]), "yearly"),
    ],
)
def test_longer_periods_are_refused_as_such(table, kind):
    for gaps in ("refuse", "zero"):
        message = refusal(table, gaps=gaps)
        assert f"are {kind}" in message and "gaps" not in message


def test_a_financial_year_is_not_taken_for_a_calendar_year(save):
    long = publishers.invent(months=12, start="2020-04")[1]
    header, *body = rows(across(long, "%b"))
    assert "not a calendar year" in refusal(across(long, "%b").assign(Year=2020))
    assert "not a calendar year" in refusal(save(text([["", "", 2020], header, *body])))
    down = long.assign(Year=2021, month=long["month"].dt.strftime("%b"))
    assert "not a calendar year" in refusal(down)
    assert "no column of calendar years" in refusal(save(text([["Crime 2020"], header, *body])))


@pytest.mark.parametrize("language", ["de", "fr", "es", "pt", "it", "nl", "sv", "pl", "cs", "el"])
def test_month_names_in_other_languages(language):
    for form in ("LLLL y", "d MMM y"):
        check(read_counts(LONG.assign(month=publishers.named(LONG, language, form))))


# Encodings, workbooks and other containers


@pytest.mark.parametrize(
    "encoding, labels",
    [
        ("cp1252", ["Cataluña", "São Paulo", "Malmö", "Côte d’Or – Est"]),
        ("cp1250", ["Łódź", "Gdańsk", "Śląskie"]),
        ("cp1250", ["Krádež", "Plzeň", "Středočeský"]),
        ("cp1254", ["Hırsızlık", "Muğla", "Çankaya", "Şişli"]),
        ("cp1251", ["Кража", "Грабёж", "Центральный район"]),
        ("cp850", ["Dégâts", "Côte", "Süd"]),
        ("mac_roman", ["Dégâts", "Côte", "Süd"]),
    ],
)
def test_legacy_encodings_are_detected(save, monkeypatch, encoding, labels):
    table = pd.DataFrame({"month": "2020-01", "type": ["Theft"] * 99 + labels, "area": "A"})
    path = save(table.to_csv(index=False).encode(encoding))
    for sample in (500_000, 100):  # the labels may come only after the first rows
        monkeypatch.setattr(delimited, "_SAMPLE_CHARACTERS", sample)
        counts = read_counts(path)
        assert set(counts["category"].values) == {"Theft", *labels}
        assert lrmar.reading(counts).tables[0].encoding == encoding


def test_labels_in_doubt_are_shown_both_ways(save):
    path = save("month,type,area,count\n2020-01,Кража,A,1\n".encode("cp1251"))
    message = refusal(path)
    assert "'cp1251': 1 distinct value, 'Кража'" in message
    assert follow(message)["category"] == "Кража"


def test_a_workbook_with_a_sheet_for_each_area_year_or_month(save):
    notes = {"Notes": [["Table", "Title", "Source"], ["1", "Offences", "Police"]]}
    for by, grid in [
        (LONG["area"], lambda part: rows(across(part, down=["category"]))),
        (LONG["month"].dt.strftime("%Y"), lambda part: rows(across(part, "%b"))),
        (LONG["month"].dt.strftime("%Y"), rows),
        (LONG["month"].dt.strftime("%b %Y"), lambda part: rows(part.drop(columns="month"))),
    ]:
        sheets = notes | {name: grid(part) for name, part in LONG.groupby(by)}
        check(read_counts(save(xlsx(sheets), "book.xlsx")))


def test_sheets_that_measure_different_things_are_asked_about(save):
    one = LONG.query("area == 'Süd'").drop(columns="area")
    sheets = {"Recorded": rows(one), "Cleared": rows(one.assign(count=2))}
    counts = follow(refusal(save(xlsx(sheets), "book.xlsx")))
    np.testing.assert_array_equal(counts, TRUTH[:, :, 2:])


def test_an_open_document_workbook(save):
    check(read_counts(save(publishers.ods(publishers.plain(LONG)), "book.ods")))


def test_an_old_workbook(clean):
    np.testing.assert_array_equal(read_counts(CASES / "clean.xls"), clean)


def test_labels_without_titles_written_only_where_they_change(save):
    message = refusal(save(xlsx({"Table": publishers.pxweb_sheet(LONG)}), "px.xlsx"))
    assert candidates(message)[:2] == ["column 1", "column 2"]
    check(follow(message))


def test_a_series_and_columns_of_two_levels():
    series = LONG.set_index(["month", "category", "area"])["count"]
    for each in (series, series.rename(None), series.rename("y"), series.unstack([1, 2])):
        check(read_counts(each))
    total = series.groupby("month").sum().rename("Burglary")
    np.testing.assert_array_equal(read_counts(total).squeeze(), TRUTH.sum(axis=(1, 2)))


# The record, and the one message


def test_the_reading_survives_saving(save, tmp_path):
    table = publishers.split(spelt(LONG, "%Y-%m"), "sex", "F", "M").assign(Source="Police")
    counts = read_counts(save(text(rows(table)).encode("cp1252")))
    counts.to_netcdf(tmp_path / "counts.nc", engine="h5netcdf")
    record = lrmar.reading(xr.load_dataarray(tmp_path / "counts.nc", engine="h5netcdf"))
    assert record.short() == (
        "Read table.csv (cp1252): time 'month'; category 'category'; area 'area'; count 'count'; "
        f"summed over 'sex'.\n{TRUTH.sum():,} reports from 2020-10 to 2021-12: 15 months, "
        "4 categories and 3 areas."
    )
    assert record.tables[0].columns["ignored"] == "'Source'"
    assert "'Côte Nord', 'East End', 'Süd'" in str(record)
    assert record and not lrmar.reading(lrmar.load_toronto())


def test_one_message_has_every_cause_and_a_command_that_works(save):
    long = spelt(LONG[LONG["month"] != "2021-03"], "%d/%m/%Y").astype({"count": str})
    long = long.rename(columns={"category": "Major", "area": "Borough"}).reset_index(drop=True)
    long = long.assign(Minor=long["Major"] + (long.index % 5).astype(str), Force="Met")
    long.loc[[3, 4], "count"] = ["<5", "many"]
    message = refusal(save(text(rows(long)), "it's a file.csv"))
    for cause in ("--category", "--area", "--date-order", "'many'", "withheld", "2021-03"):
        assert cause in message
    truth = TRUTH.astype(float)
    truth[5] = truth[0, 1, :2] = np.nan
    check(follow(message), truth)
    again = refusal(save(text(rows(long))), category="Major", date_order="dmy")
    assert "--category`" not in again and "--date-order dmy`" not in again
    check(follow(again), truth)


def test_no_command_is_offered_where_none_would_work(save):
    message = refusal(save("month,Major,Minor,area,count\n2020-01,a,b,c,1\nsoon,a,c,c,1\n"))
    assert "--category" in message and "'soon'" in message and "lrmar inspect" not in message


def test_inspect_shows_the_reading_and_what_a_refusal_had_found(capsys):
    assert main(["inspect", str(CASES / "area_stops.csv")]) == 0
    shown = " ".join(capsys.readouterr().out.split())
    assert "count 'count'" in shown and "1,894 reports from 2021-01 to 2022-02" in shown
    assert shown.count("no rows for 'South'") == shown.count("not shown the zeros") == 1
    assert main(["inspect", str(CASES / "three_bad_cells.csv")]) == 1
    captured = capsys.readouterr()
    assert "'month'" in captured.out and captured.err.rstrip().endswith("--gaps missing")


# Limits


def test_an_endless_line_is_refused_without_being_read(save):
    # The members of a gzip file follow one another, so this unpacks to a line of 3 GB.
    line = gzip.compress(b"x" * 3_000_000) * 1000
    for start in (b"", gzip.compress(text(publishers.plain(LONG) * 200).encode())):
        assert "in a line, and the limit is 10,000,000" in refusal(save(start + line))


def test_too_many_columns_are_refused(save):
    path = save(text([[f"c{j}" for j in range(200_000)], [1] * 200_000]))
    assert "200,000 columns, and the limit is 10,000" in refusal(path)
    late = text(publishers.plain(LONG) + publishers.plain(LONG)[1:] * 200) + "," * 200_000
    assert "200,001 columns" in refusal(save(late))


def test_a_stray_cell_does_not_make_a_vast_sheet(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    book.active["A1"], book.active.cell(1_000_000, limits.most("columns")).value = "month", "x"
    book.save(tmp_path / "book.xlsx")
    assert "far corner" in refusal(tmp_path / "book.xlsx")


# Properties


def as_excel_shows(cell):
    if isinstance(cell, str) and len(cell) == 7 and cell[4] == "-" and cell[:4].isdigit():
        return f"{pd.Timestamp(cell):%b-%y}"
    return cell


def resaved(grid, way):
    """Save rows as Windows and spreadsheets do."""
    width = max(map(len, grid))
    square = [[*row, *[""] * (width - len(row))] for row in grid]
    commas = [[str(c).replace(".", ",") if isinstance(c, float) else c for c in r] for r in square]
    match way:
        case "as written":
            return text(grid).encode()
        case "Excel's CSV":
            shown = [list(map(as_excel_shows, row)) for row in square]
            return text([*shown, [""] * width], lineterminator="\r\n").encode("cp1252")
        case "Excel's UTF-8":
            return text(square, lineterminator="\r\n", quoting=csv.QUOTE_ALL).encode("utf-8-sig")
        case "European Excel":
            return text(commas, ";", lineterminator="\r\n").encode("cp1252")
        case "doubled line ends":
            return text(grid, lineterminator="\r\r\n").encode()
        case "Unicode text":
            return text(square, "\t", lineterminator="\r\n").encode("utf-16")
    return xlsx({"Sheet1": square})


WAYS = ["as written", "Excel's CSV", "Excel's UTF-8", "European Excel", "doubled line ends"]
WAYS += ["Unicode text", "workbook"]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_however_it_is_saved(save, layout):
    long = LONG.assign(count=LONG["count"] // 4) if "reports" in layout.__name__ else LONG
    grid = layout(long)
    for way in WAYS:
        check(read_counts(save(resaved(grid, way))), long["count"].values.reshape(TRUTH.shape))


HARMLESS = {
    "Extracted on": lambda t, rng: "15/04/2030",
    "As at": lambda t, rng: "2030-04-15",
    "Row": lambda t, rng: np.arange(1, len(t) + 1),
    "id": lambda t, rng: rng.permutation(len(t)) + 5000,
    "Population": lambda t, rng: 48_000,
    "Per 1,000": lambda t, rng: rng.integers(1, 999, len(t)) / 100 + 0.001,
    "Flag": lambda t, rng: rng.choice(["", "p"], len(t)),
    "Publisher": lambda t, rng: "Police",
    "Remarks": lambda t, rng: "",
    "Offence rank": lambda t, rng: rng.integers(1, 9, len(t)),
}


@pytest.mark.parametrize("seed", range(40))
def test_random_counts_in_a_random_layout_are_read_exactly_or_refused_by_cause(save, seed):
    rng = np.random.default_rng(seed)
    truth, long = publishers.invent(seed, rng.integers(13, 30), f"{rng.integers(2002, 2022)}-03")
    header, *body = FLAT[rng.integers(len(FLAT))](long)
    table = pd.DataFrame(body, columns=header)
    for name in rng.choice(list(HARMLESS), rng.integers(1, 4), replace=False):
        if name.casefold() not in [str(title).casefold() for title in table]:
            table.insert(rng.integers(table.shape[1]), str(name), HARMLESS[name](table, rng))
    path = save(resaved(rows(table), rng.choice(WAYS[:-1])))
    try:
        counts = read_counts(path)
    except InputError as error:
        assert "It is not clear which column" in str(error)
        check(follow(str(error)), truth)
    else:
        check(counts, truth)
