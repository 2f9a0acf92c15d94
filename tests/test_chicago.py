"""Chicago's recoding, its stored files, and where they are looked for."""

import gzip
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from lrmar import DataWarning, InputError, accounting, load_chicago
from lrmar.data import locations
from lrmar.data.chicago import moves, read_table, recode, with_todays_codes
from lrmar.data.recoding import rules

HEADER = "month,district,iucr,fbi_code,count\n"


def table(*lines):
    frame = pd.DataFrame(lines, columns=HEADER.strip().split(","))
    return frame.assign(month=pd.to_datetime(frame["month"]))


def cells(counts):
    series = counts.sum("time").to_series()
    return series[series > 0].to_dict()


def store(folder, text):
    folder.mkdir(exist_ok=True)
    (folder / "counts.csv.gz").write_bytes(gzip.compress(text.encode()))
    return folder


def test_axes_are_the_papers_whatever_the_table_holds():
    counts = recode(table(("2010-02", "7", "0610", "05", 2), ("2010-01", "7", "0610", "05", 3)))
    assert (counts.name, counts.dims) == ("count", ("time", "category", "area"))
    assert (counts.shape, counts.dtype, counts.time.dtype) == ((2, 28, 22), "int64", "<M8[ns]")
    burglary = counts.sel(category="Burglary", area="Englewood")
    assert burglary.values.tolist() == [3, 2]
    assert (burglary.category_code, burglary.area_code) == ("05", "7")
    assert counts.category_code.values.tolist() == sorted(counts.category_code.values)
    assert counts.area_code.astype(int).values.tolist() == [
        *range(1, 13),
        *range(14, 21),
        22,
        24,
        25,
    ]


def test_recoding_table_agrees_with_the_category_names():
    recoding = rules("recoding")
    assert recoding.index.is_unique
    assert len(recoding) == 54
    assert recoding["category_code"].map(rules("categories")["name"]).equals(recoding["category"])


@pytest.mark.parametrize("district", ["004", "4", "4.0", " 04 ", 4, 4.0])
def test_spellings_of_codes(district):
    lines = [("890", "6"), (890.0, 6.0), ("0486", "8b"), ("31a", "3"), ("2820.0", None)]
    counts = recode(table(*[("2010-01", district, *codes, 1) for codes in lines]))
    assert cells(counts.sel(area="South Chicago")) == {
        "Larceny": 2,
        "Simple battery": 1,
        "Robbery": 1,
        "Threat and harassment": 1,
    }


def test_rules_differ_once_the_city_moves_a_code():
    raw = table(("2010-01", "1", "2820", "08A", 5), ("2010-01", "1", "2825", "26", 2))
    assert cells(recode(raw).sum("area")) == {"Threat and harassment": 7}
    literal = recode(raw, rule="literal").sum("area")
    assert cells(literal) == {"Simple assault": 5, "Threat and harassment": 2}
    with pytest.raises(InputError, match="'iucr' or 'literal'"):
        recode(raw, rule="paper")


def test_ledger_names_every_fate():
    raw = table(
        ("2010-01", "1", "0610", "05", 1),
        ("2010-01", "1", "1330", "26", 2),
        ("2010-01", "21", "0610", "05", 4),
        ("2010-01", "13", "1330", "26", 8),
        ("2010-01", "1", "5000", "26", 16),
        ("2010-01", "031", "0610", "05", 32),
        ("2010-01", None, "0610", "05", 64),
        ("2010-01", "99", "0610", "05", 128),
        ("2010-01", "1", "0610", "27", 256),
        ("2010-01", "1", "0610", "", 512),
    ).assign(rows=3)
    with pytest.warns(DataWarning, match="960 Chicago reports were dropped"):
        ledger = accounting(recode(raw)).set_index("reports")
    assert ledger.groupby("outcome").groups["moved"].tolist() == [8, 4, 2]
    assert ledger["rows"].tolist() == [3] * 10
    words = {2: "Trespassing", 4: "21", 16: "26", 32: "enclaves", 64: "without a district"}
    for reports, word in (words | {128: "99", 256: "27", 512: "without an FBI code"}).items():
        assert word in ledger.loc[reports, "reason"]


@pytest.mark.filterwarnings("ignore::lrmar.errors.DataWarning")
@pytest.mark.parametrize("seed", range(8))
def test_random_tables_against_a_tally(seed):
    rng = np.random.default_rng(seed)
    rule, keep = ["iucr", "literal"][seed % 2], seed % 4 > 1
    areas = {"001": "Central", "13": "Near West", "21": "Wentworth", "023": "Town Hall"}
    by_fbi = {"05": "Burglary", "08A": "Simple assault"} | ({"26": "Miscellaneous"} if keep else {})
    by_iucr = {"1030": "Arson", "1330": "Trespassing", "4310": "Burglary"}
    choices = [["2011-12", "2012-01"], [*areas, "31", None], [*by_iucr, "0610", None]]
    choices += [["05", "08A", "26", "27", None], range(9)]
    lines = [[c[rng.integers(len(c))] for c in choices] for _ in range(300)]
    tally = Counter()
    for month, district, iucr, fbi, count in lines:
        moved = iucr in by_iucr and (rule == "iucr" or fbi == "26")
        category = by_iucr[iucr] if moved else by_fbi.get(fbi)
        if category and district in areas:
            tally[pd.Timestamp(month), category, areas[district]] += count

    raw = table(*lines).astype({"district": "category" if seed > 3 else object})
    counts = recode(raw, rule=rule, keep_remainder=keep)
    assert +Counter(counts.to_series().to_dict()) == +tally
    ledger = accounting(counts)
    assert ledger[["rows", "reports"]].sum().tolist() == [300, sum(line[-1] for line in lines)]
    assert ledger.query("outcome != 'dropped'")["reports"].sum() == tally.total()


def test_a_month_is_zero_only_if_the_table_says_so():
    ends = [("2010-01", "1", "0610", "05", 1), ("2010-03", "1", "0610", "05", 1)]
    with pytest.raises(InputError, match="no rows for 2010-02"):
        recode(table(*ends))
    with pytest.raises(InputError, match="2010-02 can be placed.*without a district"):
        recode(table(*ends, ("2010-02", None, "0610", "05", 9)))
    quiet = recode(table(*ends, ("2010-02", "1", "0610", "05", 0)))
    assert quiet.sum(["category", "area"]).values.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "damaged"),
        (HEADER, "no rows"),
        ("a,b\n1,2\n", "damaged"),
        (HEADER + "2010-01,1,0610,05,\n", "damaged"),
        (HEADER + "2010-01,1,0610,05,1.5\n", "damaged"),
        (HEADER + "2010-01,1,0610,05,-1\n", "whole number"),
        (HEADER + "2010-01,1,0610,05,1\n2010-01,1\n", "damaged"),
        (HEADER + "January,1,0610,05,1\n", "damaged"),
        (HEADER + ",1,0610,05,1\n", "needs a month"),
    ],
)
def test_bad_stored_counts_are_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        load_chicago(store(tmp_path, text))


def test_truncated_file_is_refused(tmp_path):
    path = store(tmp_path, HEADER + "2010-01,1,0610,05,1\n") / "counts.csv.gz"
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match="damaged.*lrmar fetch chicago"):
        load_chicago(tmp_path)


def test_moves_and_todays_codes(tmp_path):
    lines = ["2010-01,1,2820,26,3", "2010-02,13,2820,26,4", "2010-02,13,0610,05,9"]
    store(tmp_path, HEADER + "\n".join([*lines, "2010-02,31,2820,26,1"]))
    (tmp_path / "iucr_codes.csv").write_text(
        "iucr,primary_description,secondary_description\n2820,OTHER,TELEPHONE THREAT\n"
    )
    assert moves(tmp_path).to_numpy().tolist() == [
        ["2820", "Other: telephone threat", "Miscellaneous", "Threat and harassment", 7]
    ]
    raw = read_table(tmp_path)
    assert with_todays_codes(raw, tmp_path) is None
    (tmp_path / "recoded_since_2018.csv").write_text("iucr,fbi_code_2026\n2820,08A\n")
    assert with_todays_codes(raw, tmp_path)["fbi_code"].tolist() == ["08A", "08A", "05", "08A"]
    assert raw["fbi_code"].tolist() == ["26", "26", "05", "26"]


def test_absent_data_say_where_and_how(tmp_path, monkeypatch):
    monkeypatch.setenv("LRMAR_DATA", str(tmp_path))
    assert not locations.available("chicago")
    assert not locations.available("london")
    with pytest.raises(InputError, match="lrmar fetch chicago") as refusal:
        load_chicago()
    assert str(tmp_path / "chicago") in str(refusal.value)
    with pytest.raises(InputError, match="London Datastore"):
        locations.london_files()


def test_fingerprint_follows_contents_not_compression(tmp_path, monkeypatch):
    monkeypatch.setenv("LRMAR_DATA", str(tmp_path))
    folder = store(tmp_path / "chicago", HEADER)
    (folder / "districts.geojson").touch()
    (folder / "iucr_codes.csv").touch()
    before = locations.fingerprint("chicago")
    (folder / "counts.csv.gz").write_bytes(gzip.compress(HEADER.encode(), 1, mtime=1))
    (folder / "provenance.json").touch()
    assert locations.fingerprint("chicago") == before
    store(folder, HEADER + "2010-01,1,0610,05,1\n")
    assert locations.fingerprint("chicago") != before


@pytest.mark.needs("chicago")
@pytest.mark.snapshot("chicago")
def test_snapshot_has_the_reference_totals():
    counts = load_chicago()
    assert counts.shape == (214, 28, 22)
    assert counts.sum() == 6_625_593
    assert (counts.sum("time") == 0).sum() == 5
    totals = counts.sum(["time", "area"]).swap_dims(category="category_code")
    totals = totals.sel(category_code=["18", "THR", "TRES", "KID", "05"])
    assert totals.values.tolist() == [710_464, 296_190, 193_161, 26_910, 396_019]
    ledger = accounting(counts)
    assert ledger[["rows", "reports"]].sum().tolist() == [538_776, 6_738_710]
    assert ledger.query("outcome == 'dropped'")["reports"].tolist() == [113_076, 41]
    assert moves()["reports"].sum() == ledger.query("outcome == 'moved'")["reports"].sum()


@pytest.mark.needs("chicago")
@pytest.mark.snapshot("chicago")
def test_literal_rule_halves_threats_under_todays_codes():
    today = with_todays_codes(read_table())
    threats = {
        rule: recode(today, rule=rule).sel(category="Threat and harassment").sum()
        for rule in ("iucr", "literal")
    }
    assert threats["iucr"] == 296_190
    assert 0.45 < threats["literal"] / threats["iucr"] < 0.55


CITYS_NOTICE = """This site provides applications using data that has been modified for use from its
original source, www.cityofchicago.org, the official website of the City of Chicago. The City of
Chicago makes no claims as to the content, accuracy, timeliness, or completeness of any of the data
provided at this site. The data provided at this site is subject to change at any time. It is
understood that the data provided at this site is being used at one's own risk."""


def test_the_citys_notice_is_quoted_word_for_word():
    table = pd.DataFrame({"month": [pd.Timestamp("2010-01")], "district": "7", "count": 1})
    texts = [recode(table.assign(iucr="0610", fbi_code="05")).attrs["credit"]]
    for page in ("book/data_sources.md", "notebooks/01_data.py"):
        texts.append((Path(__file__).parents[1] / page).read_text("utf-8").replace("# > ", ""))
    for text in texts:
        words = [word for word in text.split() if word not in ("#", ">")]
        assert " ".join(CITYS_NOTICE.split()) in " ".join(words)
