"""`lrmar brief`: its tables, its sentences and its page."""

import html
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from browser import problems_in, visit

import lrmar
from lrmar.cli import main
from lrmar.study import findings
from lrmar.study.briefing import Briefing
from lrmar.study.provenance import for_readers

NAME = "<script>alert(1)</script> {x} $5 *and* $6"
AREAS = ["=1+1", "Fish & <b>chips</b> $1$", "No [map](here.md)"]


def town(months, categories, areas, mean=50):
    values = np.random.default_rng(0).poisson(mean, (months, categories, areas))
    coords = {
        "time": pd.date_range("2000-01", periods=months, freq="MS"),
        "category": [f"Kind {k}" for k in range(categories)],
        "area": [f"Zone {q}" for q in range(areas)],
    }
    return xr.DataArray(values, coords, tuple(coords), name="count")


def briefing(counts, folder, **options):
    counts.to_netcdf(folder / "counts.nc", engine="h5netcdf")
    return Briefing(data=folder / "counts.nc", **options)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    counts = town(48, 2, 3).assign_coords(area=AREAS)
    counts[-1, 0, 1], counts[-1, 1, 0] = 170, 5
    rows = counts.to_series().rename_axis(["month", "offence", "district"]).reset_index()
    gap = rows.month.between("2001-03", "2001-04") & (rows.district == AREAS[1])
    rows[~gap].to_csv(folder / "town.csv", index=False)
    squares = [shapely.box(i / 100, 51, (i + 1) / 100, 51.01) for i in range(3)]
    outlines = gpd.GeoDataFrame({"label": [*AREAS[:2], "Marsh"]}, geometry=squares, crs=4326)
    outlines.to_file(folder / "town.geojson")
    out = folder / "out" / "may #1.html"
    options = ["--name", NAME, "--boundaries", folder / "town.geojson", "-p", "origins", "4"]
    assert main(list(map(str, ["brief", folder / "town.csv", "--out", out, *options]))) == 0
    return out


def test_the_page_reads_in_order_and_labels_stay_text(page):
    plain = page.with_name("brief.html")
    page.rename(plain)
    assert plain.stat().st_size < 1e6 and problems_in(page.parent) == []
    with visit(page.parent) as (tab, address):
        tab.goto(address + plain.name)
        assert tab.inner_text("h1") == f"{NAME}: police reports, December 2003"
        assert tab.locator("h2").all_inner_texts() == [
            "In short",
            "What was unusual last month",
            "Changes over several months",
            "Last month by category",
            "Last month by area",
            "What to expect",
            "How far to trust it",
            "The data, and a caution",
            "Warnings",
        ]
        text = tab.inner_text("article")
        assert f"Kind 0 in {AREAS[1]}, with 170 reports" in text
        assert re.search(r"Kind 1 in =1\+1\s+▼\s5\s", text)
        assert "Read town.csv" in text and "not of crime" in text and "No outline" in text
        areas = tab.locator("section", has_text="Last month by area").locator("td:first-child")
        assert sorted(areas.all_inner_texts()) == sorted(AREAS)
        assert f"gaps: all reports in {AREAS[1]} from March to April 2001" in text
        assert text.count("as missing") == 1 and "zeros" not in text
        assert not re.search(r"`|--\w|lrmar\.[a-z]", text)
        assert "21." not in " ".join(tab.locator(".figure-caption").all_inner_texts())
        assert tab.locator("script, article b").count() == 0
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(format="A4"))) <= 3


def test_the_tables_are_beside_it(page):
    surprises, outlook, record = (
        pd.read_csv(page.with_name(f"{page.stem}_{name}.csv"))
        for name in ("surprises", "outlook", "track_record")
    )
    cells = surprises.query("flagged and level == 'cell'")
    assert cells[["area", "actual"]].values.tolist() == [[AREAS[1], 170], ["'=1+1", 5]]
    year = outlook.query("level == 'city' and months == 12").iloc[0]
    assert outlook.expected.dtype.kind == "i" and year.lower < 12 * 6 * 50 < year.upper
    assert record.set_index(["level", "months"]).forecasts["cell", 1] == 4 * 6


def test_its_cells_are_those_of_the_fit_and_its_record_is_out_of_sample(tmp_path):
    counts = town(40, 2, 3)
    counts[-1] *= 2
    brief = briefing(counts, tmp_path, origins=3)
    cells = brief.surprises.query("level == 'cell'").set_index(["category", "area"])
    expected = brief.fit.surprises()
    np.testing.assert_allclose(cells[list(expected)].astype(float), expected.astype(float))

    city = counts.sum(["category", "area"]).values
    past = brief.past_forecasts.query("level == 'city' and months == 1")
    assert past.actual.tolist() == city[-3:].tolist() and (abs(past.expected - 300) < 30).all()
    row = brief.record.loc["city", 1]
    assert row.last_year_error == pytest.approx(
        abs(city[-3:] - city[-15:-12]).sum() / city[-3:].sum()
    )
    assert row.error == pytest.approx(abs(past.expected - city[-3:]).sum() / city[-3:].sum())
    assert row.held <= 2 / 3
    quarter = brief.outlook.query("level == 'city' and months == 3").iloc[0]
    assert (quarter.first_month, quarter.last_year) == ("2003-05", city[-12:-9].sum())
    assert "far above" in findings.summary(brief)[0]


@pytest.mark.parametrize("shape", [(40, 1, 1), (40, 3, 1), (40, 1, 4), (25, 2, 2), (30, 1, 110)])
def test_any_shape_of_city_gets_a_brief_and_a_calm_month_says_so(shape, tmp_path):
    brief = briefing(town(*shape), tmp_path, origins=2)
    sentences = findings.summary(brief)
    assert f"{int(brief.counts[-1].sum()):,} reports" in sentences[0]
    assert sentences[1].startswith("**No count jumped")
    outlook = findings.outlook_table(brief)
    assert len(outlook) == (1 if shape[1] == 1 else shape[1] + 1)
    assert outlook["Last 12 months"][0] == f"{int(brief.counts[-12:].sum()):,}"
    record = findings.record_table(brief).Forecast
    assert record.is_unique and record[0] == "All reports, next month"
    assert len(findings.areas(brief)) == (shape[2] > 1) * shape[2]


def test_a_gap_is_never_counted_as_zero(tmp_path):
    counts = town(40, 2, 3).astype(float)
    counts[-1, 0, 0] = np.nan
    brief = briefing(counts, tmp_path, origins=3)
    assert "has no total" in findings.summary(brief)[0] and not brief.surprises.flagged.any()
    assert findings.outlook_table(brief)["Last 12 months"].tolist().count("–") == 2
    sentences = " ".join(findings.summary(brief))
    assert "nan" not in sentences and "had an estimated 3," in sentences


def test_a_lasting_rise_is_set_beside_last_year_and_the_forecast_says_it_is_far(tmp_path):
    counts = town(48, 2, 3)
    counts[-4:] = town(4, 2, 3, mean=70).values
    brief = briefing(counts, tmp_path, origins=2)
    now, then = int(counts[-1].sum()), int(counts[-13].sum())
    first, unusual, rises, expected, _ = findings.summary(brief)
    assert f"{now} reports**, {now / then - 1:.0%} more than in December 2002 ({then})" in first
    assert "had already happened before December" in unusual
    assert "have been high over the last 6 months" in rises
    assert "far from the last twelve" in expected and f"{int(counts[-12:].sum()):,}" in expected
    areas = findings.areas_table(brief, findings.areas(brief)).set_index("Area")
    assert (
        areas["Dec 2002"].astype(int).to_dict() == counts[-13].sum("category").to_series().to_dict()
    )


def test_a_climb_is_a_sustained_rise_and_one_high_month_is_not(tmp_path):
    counts = town(48, 2, 3, mean=100)
    counts[-6:, 0, 0] += 15 * np.arange(1, 7)
    counts[-4, 1, 2] += 400
    cells = briefing(counts, tmp_path).half_year.query("level == 'cell' and flagged")
    assert cells.set_index("area").sustained_rise.to_dict() == {"Zone 0": True, "Zone 2": False}


@pytest.mark.parametrize(
    "lost, sentence, when",
    [
        (slice(-5, -3), "from August to September 2003, and then came", "August to September 2003"),
        (slice(-2, None), "in November 2003, and have not come back", "Since November 2003"),
    ],
)
def test_an_outage_is_named(lost, sentence, when, tmp_path):
    counts = town(48, 2, 3)
    counts[lost, :, 1] //= 10
    brief = briefing(counts, tmp_path, origins=2)
    (said,) = [text for text in findings.summary(brief) if text.startswith("**Reports dropped")]
    assert sentence in said and "all reports in Zone 1 fell" in said
    spells = findings.spells_table(brief, brief.spells)
    assert spells.iloc[0, :2].tolist() == ["All reports in Zone 1", when]
    assert findings.rises(brief).empty


@pytest.mark.filterwarnings("ignore::lrmar.DataWarning")
def test_zeros_that_the_user_insists_on_are_zeros_on_the_page_too(tmp_path):
    counts = town(40, 2, 3)
    counts[20:22, :, 0] = 0
    counts.to_series().to_csv(tmp_path / "town.csv")
    read = Briefing(data=tmp_path / "town.csv", gaps="zero", irregular="keep").counts
    again = briefing(read, tmp_path).counts
    text = html.unescape(findings.provenance(again))
    assert again.notnull().all() and "only zeros" in text and "missing" not in text


@pytest.mark.parametrize(
    "warning, plain",
    [
        ("Rows repeat. To count each once, give `id=` / `--id`.", "Rows repeat."),
        ("It may be partial: 2020-03, 2020-04.", "It may be partial: March 2020, April 2020."),
        ("It runs away. Use Model.adaptive(), or fewer months.", "It runs away."),
    ],
)
def test_a_warning_loses_its_python(warning, plain):
    assert for_readers(warning) == plain


def test_it_takes_a_notebooks_variables_as_a_study_does():
    brief = Briefing({"data": "toronto", "end": "2019-12", "other": 1}, end="2018-06")
    assert (brief.name, f"{brief.month:%Y-%m}") == ("Toronto", "2018-06")


@pytest.mark.needs("chicago")
def test_chicagos_notice_survives_a_reports_counts(tmp_path):
    from markdown_it import MarkdownIt

    from lrmar.data.recoding import NOTICE

    brief = briefing(lrmar.load_chicago(), tmp_path)
    assert NOTICE in MarkdownIt().render(findings.provenance(brief.counts))


@pytest.mark.parametrize(
    "arguments, message",
    [
        ("--out brief.csv", "should end in .html"),
        ("--out .", "is a folder"),
        ("-p draws 50", "no use for draws"),
        ("--start 2020", "at least 25"),
    ],
)
def test_a_refusal_leaves_nothing(arguments, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["brief", "toronto", *arguments.split()]) == 1
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_it_says_where_last_years_counts_did_better(tmp_path):
    counts = town(48, 4, 2)
    counts[36:] = counts[24:36].values
    trust = findings.summary(briefing(counts, tmp_path, origins=5))[-1]
    assert trust.startswith("**Last year's counts have been the better guide")
    assert "For the total, last year's counts did better (0.0% against" in trust
