"""The wheel, installed away from the checkout, makes a report and the book by itself."""

import os
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from browser import assert_explorer_shows, pages, problems_in, visit
from released_outputs import RELEASES, lost_results, recorded_results
from student import Student
from tiny_book import ROOT

import lrmar
from lrmar.publish.chapters import find_chapters
from lrmar.publish.wheel import WHEEL, build_wheel

pytestmark = pytest.mark.slow

SMALL = {"draws": 100, "burn": 50, "chains": 2, "origins": 3, "backtest_draws": 40}


@pytest.fixture(scope="module")
def student(tmp_path_factory):
    student = Student(tmp_path_factory.mktemp("installed"))
    build_wheel(student.home)
    student.types(f"python -m pip install {WHEEL}")
    found = student.types(
        "python -c \"import lrmar.support.resources as r; print(r.bundled('data'))\""
    )
    assert Path(found.strip()) == (student.packages / "lrmar/_bundled/data").resolve()
    return student


@pytest.fixture(scope="module")
def report(student):
    settings = " ".join(f"-p {name} {value}" for name, value in SMALL.items())
    student.types(f"lrmar run {settings} --out report")
    return student.home / "report"


@pytest.mark.skipif(not os.environ.get("LRMAR_NOTEBOOKS"), reason="needs LRMAR_NOTEBOOKS=all")
def test_it_builds_a_book_that_carries_the_same_wheel(student):
    student.types("lrmar book --no-execute")

    def contents(wheel):
        return {entry.filename: entry.CRC for entry in zipfile.ZipFile(wheel).infolist()}

    carried, installed = (
        contents(student.home / "_build/html" / WHEEL),
        contents(student.home / WHEEL),
    )
    assert carried == installed


def test_it_holds_the_notebooks_the_tables_and_the_fit(report):
    expected = [chapter.notebook.name for chapter in find_chapters(ROOT) if chapter.in_report]
    assert sorted(path.name for path in (report / "notebooks").iterdir()) == expected
    tables = {path.stem: pd.read_csv(path) for path in report.glob("results/*.csv")}
    assert "kind" in tables.pop("events")  # a city may have no outlier and no break
    assert tables and all(len(table) for table in tables.values())
    fit = lrmar.load_fit(report / "results/fit.nc")
    assert fit.posterior["B"].shape == (SMALL["chains"], SMALL["draws"], 20, 20)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_it_has_every_file_column_and_row_that_a_release_wrote(report, release):
    assert lost_results(recorded_results(release), report / "results") == []


def test_it_has_none_of_chicagos_findings(report):
    # The chapter on contagion tests its model on simulations of Chicago's map, and says so.
    simulations = report / "notebooks/22_contagion.ipynb"
    assert "In Chicago" not in simulations.read_text("utf-8")
    mentions = [
        f"{path.name}: {found}"
        for path in [*pages(report), *report.glob("notebooks/*"), *report.glob("results/*.csv")]
        if path.stem != simulations.stem
        for found in re.findall(r".{0,50}(?i:chicago).{0,50}", path.read_text("utf-8"))
    ]
    assert not mentions, "\n".join(mentions)


def test_its_pages_work(report):
    problems = problems_in(report)
    assert not problems, "\n".join(problems)


def test_its_explorer_shows_the_numbers_of_its_fits(report):
    fit = lrmar.load_fit(report / "results/fit_adaptive.nc")
    with visit(report) as (tab, address):
        tab.goto(address + "html/notebooks/20_spillovers.html")
        tab.select_option("[name=model]", label="Adaptive model")
        tab.select_option("[name=category]", label="Robbery outside")
        canvas = tab.locator(".lrmar-explorer canvas")
        size = canvas.bounding_box()
        # The city's north-western corner.
        canvas.click(position={"x": 0.09 * size["width"], "y": 0.42 * size["height"]})
        assert_explorer_shows(tab, fit, "Robbery outside", "Rexdale")
        tab.keyboard.press("ArrowLeft")
        tab.keyboard.press("ArrowRight")
        assert "20_spillovers" in tab.url and "Rexdale" not in tab.inner_text(".headline")


def test_it_opens_with_findings_and_then_the_placebo(report):
    with visit(report) as (tab, address):
        tab.goto(address + "html/index.html")
        headings = [text.rstrip("#\n") for text in tab.locator("article h2").all_inner_texts()]
        assert headings[:2] == ["In short", "What was unusual last month"]
        assert headings[7:10] == ["What moves together", "Does crime spread?", "Chapters"]
        last = int(lrmar.load_toronto()[-1].sum())
        assert f"December 2021 had {last:,} reports" in tab.inner_text("article")
