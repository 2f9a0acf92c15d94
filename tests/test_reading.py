"""`read_counts` on made-up tables, whose true counts are known before any file is written."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import lrmar
from lrmar import DataWarning, InputError, read_counts
from lrmar.data.reading import delimited, limits, scan

pytestmark = pytest.mark.filterwarnings("error::lrmar.DataWarning")

MONTHS = pd.date_range("2019-11", periods=5, freq="MS")
CATEGORIES = ["Burglary", "Dégâts", "Theft, other"]
AREAS = ["2", "4", "10"]
TRUTH = np.random.default_rng(0).integers(900, 1100, (5, 3, 3))


@pytest.fixture
def long():
    index = pd.MultiIndex.from_product(
        [MONTHS, CATEGORIES, AREAS], names=["month", "category", "area"]
    )
    return index.to_frame(index=False).assign(count=TRUTH.ravel())


@pytest.fixture
def save(tmp_path):
    def save(content, name="table.csv"):
        if isinstance(content, pd.DataFrame):
            content = content.to_csv(index=False)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


def make_reports(size=3000, first="2019-11-01", last="2020-03-31", seed=0):
    rng = np.random.default_rng(seed)
    minutes = ((pd.Timestamp(last) - pd.Timestamp(first)).days + 1) * 1440
    date = pd.Timestamp(first) + pd.to_timedelta(np.sort(rng.integers(minutes, size=size)), "min")
    labels = {"offence": rng.choice(CATEGORIES, size), "district": rng.choice(AREAS, size)}
    return pd.DataFrame({"id": np.arange(size), "date": date, **labels})


def tally(reports):
    """Count reports one by one."""
    months = pd.period_range(reports["date"].min(), reports["date"].max(), freq="M")
    counts = np.zeros((len(months), 3, 3), dtype=int)
    for date, offence, district in reports[["date", "offence", "district"]].to_numpy():
        month = (date.year - months[0].year) * 12 + date.month - months[0].month
        counts[month, CATEGORIES.index(offence), AREAS.index(district)] += 1
    return counts


def by_month(long, form="%Y%m"):
    wide = long.pivot(index=["category", "area"], columns="month", values="count")
    return wide.set_axis(wide.columns.strftime(form), axis=1).reset_index()


def check(counts, truth=TRUTH):
    assert counts["category"].values.tolist() == CATEGORIES
    assert counts["area"].values.tolist() == AREAS
    np.testing.assert_array_equal(counts, truth)
    ledger = lrmar.accounting(counts)
    assert ledger.query("outcome == 'kept'")["reports"].sum() == np.nansum(truth)


def warned(match, *args, **options):
    with pytest.warns(DataWarning, match=match) as caught:
        counts = read_counts(*args, **options)
    assert len(caught) == 1
    return counts


def dropped(counts):
    ledger = lrmar.accounting(counts).query("outcome == 'dropped'")
    return ledger["rows"].sum(), ledger["reports"].sum()


# Layouts


def test_the_result_has_the_promised_form(long, save):
    counts = read_counts(save(long.sample(frac=1, random_state=0)))
    check(counts)
    assert (counts.name, counts.dims) == ("count", ("time", "category", "area"))
    assert (counts.dtype, counts["time"].dtype) == ("int64", "datetime64[ns]")
    assert counts.indexes["time"].equals(MONTHS)
    assert all(isinstance(value, str) for value in counts.attrs.values())
    assert lrmar.accounting(counts)["rows"].tolist() == [45]


@pytest.mark.parametrize("form", ["%Y%m", "%Y-%m", "%b-%y", "%B %Y", "%m/%Y", "%YM%m"])
def test_one_column_per_month(long, save, form):
    check(read_counts(save(by_month(long, form))))


@pytest.mark.parametrize("across, down", [("category", "area"), ("area", "category")])
def test_one_column_per_label(long, save, across, down):
    wide = long.pivot(index=["month", down], columns=across, values="count")
    check(read_counts(save(wide.reset_index())))
    check(read_counts(wide))
    wide = wide.assign(Total=wide.sum(axis=1), Population=5000).reset_index()
    counts = warned("'Population' was not read", save(wide))
    check(counts)
    assert lrmar.reading(counts).confirmed == [
        "The reading reproduces the column 'Total' of table.csv."
    ]


def test_named_columns_of_categories(long):
    wide = long.pivot(index=["month", "area"], columns="category", values="count")
    check(warned("'Homes'", wide.assign(Homes=7), count=CATEGORIES))


@pytest.mark.parametrize(
    "form, time", [("%m", None), ("%b", "Year,Month"), ("%m", ["Month", "Year"]), ("%B", "month")]
)
def test_year_and_month_apart(long, form, time):
    month = long.pop("month").dt
    check(read_counts(long.assign(Year=month.year, Month=month.strftime(form)), time))


def test_month_names_across_a_year_column(long, save):
    month = long.pop("month").dt
    wide = long.assign(Year=month.year, name=month.strftime("%b")).pivot(
        index=["Year", "category", "area"], columns="name", values="count"
    )
    check(warned("blank months outside 2019-11 to 2020-03", save(wide.reset_index())))
    fiscal = wide.rename(index={2019: "2019-20", 2020: "2020-21"}).reset_index()
    with pytest.raises(InputError, match="no column of calendar years"):
        read_counts(fiscal)


def test_an_absent_combination_is_zero(long):
    truth = TRUTH.copy()
    truth[0, 0, 1] = 0
    check(read_counts(long.drop(1)), truth)


def test_finer_labels_are_added_up_without_their_subtotal(long):
    parts = [long.assign(minor="a"), long.assign(minor="b")]
    check(read_counts(pd.concat(parts)), 2 * TRUTH)
    total = long.assign(minor="Total", count=2 * long["count"])
    check(warned("totals", pd.concat([*parts, total])), 2 * TRUTH)
    check(read_counts(long.assign(minor="Total")))


def test_no_category_column(long):
    one = long.query("category == 'Burglary'").drop(columns="category")
    np.testing.assert_array_equal(warned("no category column", one), TRUTH[:, :1])
    np.testing.assert_array_equal(read_counts(long, category="")[:, 0], TRUTH.sum(axis=1))


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda t: t.rename(columns={"area": "Ward"}).assign(Beat=1), "--area.*'Ward': .*'Beat': "),
        (lambda t: t.assign(reported=t["month"]), "--time.*'month': .*'reported': "),
        (lambda t: t.rename(columns={"count": "a"}).assign(b=1), "--count.*'a': .*'b': "),
        (lambda t: t.set_axis(["month", "a", "b", "count"], axis=1), "--category.*'a': .*'b': "),
    ],
)
def test_doubtful_columns_are_asked_for(long, change, message):
    with pytest.raises(InputError, match=f"(?s){message}.*<choose>"):
        read_counts(change(long))


def test_a_count_in_a_table_of_reports_is_not_assumed():
    reports = make_reports().assign(victim_count=2)
    with pytest.raises(InputError, match="victim_count"):
        read_counts(reports)
    check(read_counts(reports, count=""), tally(reports))
    check(read_counts(reports, count="Victim count"), 2 * tally(reports))


# Formats and spellings


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, table in members.items():
            archive.writestr(f"{name}.csv", table.to_csv(index=False))
    return buffer.getvalue()


def workbook(**sheets):
    buffer = io.BytesIO()
    with pd.ExcelWriter(buffer) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False, startrow=2, startcol=1)
    return buffer.getvalue()


SAVED = {
    "tabs": lambda t: t.to_csv(index=False, sep="\t"),
    "semicolons": lambda t: "sep=;\n" + t.to_csv(index=False, sep=";"),
    "index": lambda t: t.to_csv(),
    "mac": lambda t: t.to_csv(index=False, lineterminator="\r"),
    "mark": lambda t: t.to_csv(index=False).encode("utf-8-sig"),
    "utf-16": lambda t: t.to_csv(index=False).encode("utf-16"),
    "utf-16 unmarked": lambda t: t.to_csv(index=False).encode("utf-16-be"),
    "title": lambda t: "Crime, by month\nExported,today\n\n" + t.to_csv(index=False),
    "gzip": lambda t: gzip.compress(t.to_csv(index=False).encode()),
    "zip": lambda t: zipped(a=t[:18], b=t[18:]),
    "parquet": lambda t: t.to_parquet(),
    "excel": lambda t: workbook(Data=t),
    "thousands": lambda t: t.assign(count=t["count"].map("{:,}".format)),
    "points": lambda t: t.assign(count=[f"{n:,}".replace(",", ".") for n in t["count"]]).to_csv(
        index=False, sep=";"
    ),
    "floats": lambda t: t.astype({"area": float, "count": float}),
    "zeros": lambda t: t.assign(area=t["area"].mask(t.index % 2 == 0, t["area"].str.zfill(3))),
    "spaces": lambda t: t.assign(category=" " + t["category"] + "\xa0").rename(columns=str.upper),
    "month ends": lambda t: t.assign(month=t["month"] + pd.offsets.MonthEnd()),
    "mid-month": lambda t: t.assign(month=t["month"] + pd.Timedelta(days=14)),
}


@pytest.mark.parametrize("way", SAVED)
def test_ways_of_saving(long, save, way):
    check(read_counts(save(SAVED[way](long), "it's [a] $file*")))


def test_letter_case_is_merged(long):
    long.loc[0, "category"] = "BURGLARY"
    check(warned("Spellings of 'Burglary'", long))


def test_labels_stay_text(save):
    labels = ["$a$", "<b>", "=1+1", "NA", "x'); DROP TABLE t; --"]
    table = pd.DataFrame({"month": "2020-01", 'a"b': labels, "area": "1.10", "count": range(5)})
    counts = read_counts(save(table), category='a"b')
    assert counts.sel(area="1.10", category=labels).values.tolist() == [[0, 1, 2, 3, 4]]


def test_what_is_not_data_is_dropped_and_reported(long, save):
    lines = long.to_csv(index=False).splitlines()
    extra = ["", ",,,", lines[0], "2020-01-01,All crimes,2,70", "Total,,,30", "Source: police"]
    counts = warned("empty rows.*notes.*totals", save("\n".join(lines[:9] + extra + lines[9:])))
    check(counts)
    assert dropped(counts) == (6, 100)


def test_a_total_under_another_name(long):
    city = long.groupby(["month", "category"], as_index=False)["count"].sum().assign(area="Leeds")
    check(warned("'Leeds', the total of the others", pd.concat([long, city])))


def test_an_unknown_encoding_matters_only_where_it_is_read(long, save):
    path = save(long.to_csv(index=False).encode("cp1252"))
    check(warned("read as cp1252, which gives 'Dégâts'", path))
    check(read_counts(path, encoding="cp1252"))
    reports = make_reports().assign(offence="Theft", street="Côte")
    assert read_counts(save(reports.to_csv(index=False).encode("cp1252"))).sum() == 3000


def test_sheets(long, save):
    path = save(workbook(Old=long[:9], New=long), "book.xlsx")
    with pytest.raises(InputError, match="(?s)--sheet.*'Old': .*'New': "):
        read_counts(path)
    check(read_counts(path, sheet="new"))


@pytest.mark.parametrize(
    "form",
    ["%m/%d/%Y %I:%M:%S %p", "%d/%m/%y", "%d.%m.%Y %H.%M", "%Y%m%d", "%d-%b-%y", "%a, %B %d, %Y",
     "%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M:%S+00"],
)  # fmt: skip
def test_spellings_of_dates(form):
    reports = make_reports()
    check(read_counts(reports.assign(date=reports["date"].dt.strftime(form))), tally(reports))


def test_times_are_local(save):
    reports = make_reports()
    local = reports.assign(date=reports["date"].dt.tz_localize("Asia/Tokyo"))
    check(read_counts(save(local.to_parquet())), tally(reports))


@pytest.mark.parametrize("order, form", [("dmy", "%d/%m/%Y"), ("mdy", "%m/%d/%Y")])
def test_the_order_of_day_and_month_is_never_guessed(long, order, form):
    long["month"] = long["month"].dt.strftime(form)
    check(read_counts(long))  # only one order gives consecutive months
    one_year = long[18:]  # these may as well be the first three days of January
    with pytest.raises(InputError, match="ambiguous.*date_order=.*--date-order"):
        read_counts(one_year)
    check(read_counts(one_year, date_order=order), TRUTH[2:])


@pytest.mark.parametrize(
    "rows, message",
    [
        ("13/01/2020,a,b,1\n01/13/2020,a,b,1", "day first in '13/01/2020'"),
        ("20-01-13,a,b,1\n20-01-14,a,b,1", "could have the year"),
        ("2020-01,a,b,1\n2020-13,a,b,1", "row 3 has '2020-13'"),
        ("1.57784E+12,a,b,1", "cannot be read as a date"),
        ("2020-01,a,b,-1", "row 2 has '-1' under 'count'"),
        ("2020-01,a,b,1.5", "whole number"),
        ("2020-01,a,b,1.000", "whole number"),
        ("2020-01,a,b,1e400", "whole number"),
        ("2020-01,a,b,1\n2020-02,a,b,1\n2020-03,a,b,1,234", "row 4 has 5 cells"),
        ('2020-01,a,b,1\n2020-02,a,b,"1\n2020-03,a,b,1', "row 3 has a quotation mark"),
        ("2020-01,a,,1\n2020-02,a,,1", "'area' is blank.*row 2"),
        ("", "no rows"),
    ],
)
def test_bad_rows_are_refused(save, rows, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(f"month,category,area,count\n{rows}\n"))


@pytest.mark.parametrize(
    "content, message",
    [
        (b"", "empty"),
        (b"<html>Not found, sorry</html>", "not a table"),
        (b"2020-01,a,b,1\n2020-02,a,b,1", "no header"),
        (gzip.compress(b"month,area,count\n" * 999)[:-20], "damaged"),
        (b"type,area,2020-01,Jan 2020\na,b,1,1", "same column more than once"),
        (b"PAR1 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
    ids=range(7),
)
def test_bad_files_are_refused(save, content, message):
    with pytest.raises(InputError, match=message):
        read_counts(save(content))


@pytest.mark.parametrize(
    "options, message",
    [
        ({"area": "ward"}, "(?s)no column called 'ward'.*'area': .*'category': "),
        ({"area": "area", "category": "area"}, "named twice"),
        ({"gaps": "skip"}, "'refuse', 'missing', 'zero'"),
        ({"encoding": "windows"}, "no encoding"),
        ({"start": "2020"}, "such as 2015-01"),
        ({"start": "2030-01"}, "outside the chosen period"),
    ],
)
def test_bad_options_are_refused(long, options, message):
    with pytest.raises(InputError, match=message):
        read_counts(long, **options)


def test_a_path_is_not_a_pattern(long, save):
    with pytest.raises(InputError, match="There is no file"):
        read_counts(save(long).with_name("*.csv"))


# Gaps and partial months


@pytest.mark.parametrize("blank", ["", "..", "<5", "n/a"])
def test_blank_counts(long, save, blank):
    path = save(long.assign(count=long["count"].astype(str).mask(long.index == 10, blank)))
    with pytest.raises(InputError, match="row 12, column 'count'.*gaps=.*--gaps"):
        read_counts(path)
    hole = np.arange(45).reshape(TRUTH.shape) == 10
    check(warned("as missing", path, gaps="missing"), np.where(hole, np.nan, TRUTH))
    check(warned("as zero", path, gaps="zero"), np.where(hole, 0, TRUTH))


def test_a_blank_part_makes_its_whole_cell_missing(long):
    table = pd.concat([long, long[:1].assign(count=np.nan, minor="b")])
    counts = warned("as missing", table, gaps="missing")
    assert np.isnan(counts[0, 0, 0]) and dropped(counts) == (0, TRUTH[0, 0, 0])


def test_missing_months(long):
    reports = make_reports()
    hole = (MONTHS == "2020-01")[:, None, None]
    for table, truth in [
        (long[long["month"].dt.month != 1], TRUTH),
        (by_month(long).drop(columns="202001"), TRUTH),
        (reports[reports["date"].dt.month != 1], tally(reports)),
    ]:
        with pytest.raises(InputError, match="missing: 2020-01.*--gaps"):
            read_counts(table)
        check(warned("2020-01", table, gaps="missing"), np.where(hole, np.nan, truth))
        check(warned("2020-01", table, gaps="zero"), np.where(hole, 0, truth))
        check(read_counts(table, start="2020-02"), truth[3:])


@pytest.mark.parametrize("seed", range(3))
def test_sparse_reports_are_neither_partial_nor_missing(seed):
    reports = make_reports(150, "2010-01-01", "2016-12-31", seed)
    check(warned("taken as zero", reports), tally(reports))


def test_partial_months():
    reports = make_reports(first="2019-11-20", last="2020-03-30")
    counts = warned("partial month 2019-11.*partial month 2020-03", reports)
    check(counts, tally(reports)[1:-1])
    assert dropped(counts)[0] == tally(reports)[[0, -1]].sum()
    check(warned("Kept", reports, partial="keep"), tally(reports))
    only = reports[reports["date"].dt.month == 3]
    check(warned("Kept", only), tally(only))


def test_regular_idle_days_are_not_a_partial_month():
    reports = make_reports().query("date.dt.day <= 28")
    check(read_counts(reports), tally(reports))
    firsts = reports.assign(date=reports["date"].dt.to_period("M").dt.start_time)
    check(read_counts(firsts), tally(reports))


def test_a_low_last_month_of_counts_is_pointed_out(long):
    long.loc[36:, "count"] //= 3
    assert warned("may be partial: 2020-03", long).sizes["time"] == 5


def test_weekly_counts_are_pointed_out():
    weeks = pd.date_range("2020-01-06", periods=13, freq="7D")
    table = pd.DataFrame({"date": weeks, "category": "a", "area": "b", "count": 1})
    assert warned("weekly", table).values.ravel().tolist() == [4, 4, 5]


def test_a_few_reports_without_a_date_or_area_are_dropped():
    reports = make_reports()
    damaged = reports.astype(str)
    damaged.loc[500, "date"], damaged.loc[600, "district"] = "soon", ""
    check(warned("'soon'.*row 501.*blank 'district'", damaged), tally(reports.drop([500, 600])))


# Repeats


def test_overlapping_counts(long):
    old, new = long[:36], long[18:].copy()
    counts = warned("also in another file", [by_month(old), new])
    check(counts)
    assert dropped(counts) == (0, TRUTH[2:4].sum())
    check(warned("another file", [long, long]))
    check(read_counts([part for _, part in long.groupby("area")]))

    new.loc[18, "count"] += 5
    revised = TRUTH.copy()
    revised[2, 0, 0] += 5
    check(warned("disagree in 1 of", [new, old]), revised)
    with pytest.raises(InputError, match="overlap but disagree"):
        read_counts([new, long])


def test_a_label_that_one_file_lacks_is_pointed_out(long):
    files = [long[:18].query("category != 'Burglary'"), long[18:]]
    assert warned("no rows for 'Burglary'", files)[:2, 0].sum() == 0


def test_repeated_rows_of_counts(long):
    check(warned("copies", pd.concat([long, long[5:20]]).assign(id=range(60), index=range(60))))
    check(warned("added up", pd.concat([long.assign(count=1), long])), TRUTH + 1)


def test_repeated_ids(save):
    reports = make_reports()
    old = reports[:2000].astype({"id": float})
    old.loc[1500, "offence"] = "Not yet known"
    counts = warned("repeated id.*other details", [save(reports[1000:], "new"), save(old, "old")])
    check(counts, tally(reports))
    assert dropped(counts) == (1000, 1000)

    cases = reports.rename(columns={"id": "case"}).assign(case="X" + reports["id"].astype(str))
    cases.loc[:9, "case"] = ""
    check(warned("repeated id", pd.concat([cases, cases[10:99]]), id="case"), tally(reports))


def test_row_numbers_are_not_taken_for_ids():
    reports = make_reports().assign(id=np.arange(3000) % 1000)
    with pytest.raises(InputError, match="may not identify reports"):
        read_counts(reports)
    check(read_counts(reports, id=""), tally(reports))


def test_overlapping_reports_without_ids():
    reports = make_reports().drop(columns="id")
    early, late = reports.query("date < '2020-02-10 12:00'"), reports[1400:]
    check(warned("another file", [early, late]), tally(reports))
    with pytest.raises(InputError, match="join them into one table"):
        read_counts([reports[::2], reports[1::2]])
    with pytest.raises(InputError, match="join them into one table"):
        read_counts([reports[::40], reports[1::40]])


# Limits


def test_a_stray_year_is_refused_or_cut():
    reports = make_reports()
    stray = pd.concat([reports, reports[:1].assign(id=-5, date=pd.Timestamp("1900-01-01"))])
    with pytest.raises(InputError, match=r"1900-01-01 \(DataFrame, row 3001\).*1,200.*--start"):
        read_counts(stray)
    counts = read_counts(stray, start="2019-01")
    check(counts, tally(reports))
    assert dropped(counts) == (1, 1)


@pytest.mark.parametrize("size, found", [(6_000, "6,000"), (60_000, "[56][0-9],[0-9]{3}")])
def test_an_id_as_area_is_refused(size, found):
    with pytest.raises(InputError, match=f"{found} different values.*limit is 5,000"):
        read_counts(make_reports(size), area="id")


def test_too_many_cells_or_rows_are_refused(monkeypatch):
    reports = make_reports(5000)
    with pytest.raises(InputError, match="25,000,000 cells"):
        read_counts(reports.assign(offence=reports["id"] % 1000, district=reports["id"]))
    monkeypatch.setitem(limits.SIZES, "reports or counts", (4999, ""))
    with pytest.raises(InputError, match="the limit is 4,999"):
        read_counts(reports)


# Properties


@pytest.mark.parametrize("seed", range(6))
def test_any_cutting_and_saving_of_reports_gives_their_tally(save, monkeypatch, seed):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", rng.integers(2000, 9000))
    monkeypatch.setattr(scan, "_GATHERED_CELLS", 600)
    reports = make_reports(1500, seed=seed)
    reports["remark"] = rng.choice(["", 'a 5" knife', "two\nlines; or, more"], 1500)
    cuts = [0, *np.sort(rng.integers(100, 1400, 2)), 1500]
    paths, rows = [], 0
    for i in rng.permutation(3):
        part = reports[max(cuts[i] - rng.integers(1, 90), 0) : cuts[i + 1]]
        part = part.sample(frac=1, random_state=seed)[rng.permutation(reports.columns)]
        text = part.to_csv(index=False, sep=rng.choice(list(",;\t|")))
        paths.append(save(text.encode(rng.choice(["utf-8", "utf-16"])), f"{i}.csv"))
        rows += len(part)
    counts = warned("repeated id", paths)
    check(counts, tally(reports))
    assert lrmar.accounting(counts)[["rows", "reports"]].sum().tolist() == [rows, rows]
