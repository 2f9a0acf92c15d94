"""`lrmar book` and `lrmar students`, on a tiny book."""

import os
import shutil
import subprocess
import sys

import nbformat
import pytest
from browser import problems_in, visit
from tiny_book import ROOT, write_project

from lrmar.cli import main
from lrmar.errors import InputError
from lrmar.publish import BuildError, times
from lrmar.publish.book import build_book
from lrmar.publish.chapters import find_chapters


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def contents(project):
    return {path.name: path.read_bytes() for path in project.glob("notebooks/[0-9]*")}


def pretend_chicago(folder, content):
    (folder / "chicago").mkdir(parents=True)
    (folder / "chicago/counts.csv.gz").touch()
    for name in ("districts.geojson", "iucr_codes.csv"):
        (folder / "chicago" / name).write_text(content)
    return str(folder)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The tiny book after `--update`. Its first chapter declares Chicago but reads Toronto."""
    project = write_project(tmp_path_factory.mktemp("tiny"))
    edit(project / "notebooks/01_totals.py", 'data = "chicago"', 'data = "toronto"')
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LRMAR_DATA", pretend_chicago(project / "downloads", "first"))
        build_book(project, project / "_build", update=[])
    return project


@pytest.fixture
def project(built, tmp_path, monkeypatch):
    """A copy to change, as the working folder, on a machine with no data."""
    copy = shutil.copytree(built, tmp_path / "copy", ignore=shutil.ignore_patterns("_build"))
    monkeypatch.chdir(copy)
    monkeypatch.setenv("LRMAR_DATA", str(tmp_path / "nothing"))
    return copy


def test_the_pages_work(built):
    assert problems_in(built / "_build/html") == []


def test_the_browser_check_finds_faults(built, tmp_path):
    site = shutil.copytree(built / "_build/html", tmp_path / "html")
    faults = (
        '<a href="#nowhere">x</a> <script>missing()</script> <p style="width: 600px">$a_1$</p>'
        r'<span class="math">\(\nonesuch\)</span> <img src="http://example.invalid/a.png">'
    )
    edit(site / "book/notation.html", "counts the categories.", faults)
    found = "\n".join(problems_in(site))
    for words in ("broken link", "script error", "too wide", "TeX in", "faulty", "outside request"):
        assert words in found


def test_the_conventions_reach_the_page(built):
    with visit(built / "_build/html") as (tab, address):
        tab.goto(address)
        tab.wait_for_url("**/book/index.html")
        assert "The total is 6." in tab.inner_text("article")
        assert tab.get_by_alt_text("A glued line").count() == 1
        tab.goto(f"{address}notebooks/02_sums.html")
        assert tab.get_by_alt_text('A "rising" line').count() == 1
        assert "in $5 <b> shops" in tab.inner_text("article")
        assert tab.locator("td.number").count() == 24
        answer = tab.locator(".tag_solution .cell_output")
        assert not answer.is_visible() and not tab.get_by_text("thirteen").is_visible()
        tab.get_by_text("Show solution").first.click()
        assert answer.inner_text().strip() == "13"


def test_the_menu_opens_on_a_phone(built):
    with visit(built / "_build/html") as (tab, address):
        tab.set_viewport_size({"width": 375, "height": 800})
        tab.goto(f"{address}notebooks/02_sums.html")
        tab.locator(".bd-header-article .primary-toggle").click()
        tab.locator(".bd-links").get_by_role("link", name="Notation").click(timeout=30_000)
        tab.wait_for_url("**/book/notation.html")
        assert tab.inner_text("article h1").startswith("Notation")


def test_an_update_repeats_to_the_byte(project):
    before = contents(project)
    (project / "notebooks/02_sums.ipynb").unlink()
    assert main(["book", "--update", "2", "--no-site"]) == 0
    assert contents(project) == before


def test_without_the_data_a_chapter_keeps_its_outputs_and_no_notebook_changes(project, capsys):
    edit(project / "notebooks/03_scratch.py", "seed + 1", "seed + 98765")
    edit(project / "notebooks/02_sums.py", "needs: []", "needs: [london]")
    before = contents(project)
    assert main(["book"]) == 0
    said = capsys.readouterr().out
    assert "committed outputs: 01_totals" in said and "lrmar fetch chicago" in said
    assert said.endswith(f"Open {project / '_build/html/index.html'}\n")
    assert "Rank 11" in (project / "_build/html/notebooks/01_totals.html").read_text("utf-8")
    assert "98765" in (project / "_build/html/notebooks/03_scratch.html").read_text("utf-8")
    assert contents(project) == before
    with pytest.raises(InputError, match="needed by 01_totals"):
        build_book(project, project / "_build", update=["totals"])


def test_prose_is_refreshed_without_a_run_but_code_is_not(project):
    (chapter,) = find_chapters(project, ["01"])
    outputs = [cell.get("outputs") for cell in chapter.committed().cells]
    edit(chapter.script, "by a lake", "by Lake Michigan")
    build_book(project, project / "_build", run=False, update=["01"], site=False)
    assert "Lake Michigan" in chapter.notebook.read_text("utf-8")
    assert [cell.get("outputs") for cell in chapter.committed().cells] == outputs
    edit(chapter.script, "shown = 3", "shown = 4")
    with pytest.raises(InputError, match="stale"):
        build_book(project, project / "_build", run=False, update=["01"], site=False)


def test_a_failing_chapter_is_named_and_not_committed(project):
    edit(project / "notebooks/03_scratch.py", "seed + 1", "1 / seed")
    before = contents(project)
    with pytest.raises(BuildError, match=r"(?s)03_scratch failed.*ZeroDivisionError"):
        build_book(project, project / "_build", update=["03_scratch.py"], site=False)
    assert contents(project) == before


def test_a_warning_fails_the_build(project, capsys):
    edit(project / "book/notation.md", "categories.", "[categories](absent.md).")
    assert main(["book", "--no-execute"]) == 1
    assert "book/notation.md:3: WARNING" in capsys.readouterr().err


def test_an_unknown_chapter_gets_the_nearest(project):
    with pytest.raises(InputError, match="Did you mean '02_sums'"):
        find_chapters(project, ["02_sum"])


@pytest.mark.parametrize(
    "content, required, status, said",
    [
        ("first", "0", 1, "Cell outputs differ"),
        ("newer", "1", 0, "were not compared"),
        (None, "0", 0, "the Chicago data are not in"),
        (None, "1", 1, "LRMAR_REQUIRE_DATA is set"),
    ],
)
def test_nbval_is_strict_only_on_the_snapshot(project, tmp_path, content, required, status, said):
    for name in ("conftest.py", "tests/outputs.py"):
        shutil.copy(ROOT / name, project)
    edit(project / "notebooks/01_totals.ipynb", "Rank 11", "Rank 12")
    variables = {"LRMAR_REQUIRE_DATA": required}
    if content:
        variables["LRMAR_DATA"] = pretend_chicago(tmp_path / "data", content)
    command = [sys.executable, "-m", "pytest", "-ra", "--nbval", "--nbval-current-env"]
    result = subprocess.run(
        [*command, "notebooks/01_totals.ipynb"],
        env=os.environ | variables,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, said in result.stdout) == (status, True), result.stdout


def test_students_get_the_exercises_without_solutions_or_outputs(project):
    assert main(["students"]) == 0
    sums = nbformat.read(project / "students/02_sums.ipynb", as_version=4)
    nbformat.validate(sums)
    assert [cell.source for cell in sums.cells[-2:]] == ["Add six and seven.", ""]
    assert not any(cell.get("outputs") for cell in sums.cells)
    assert "by a lake" in (project / "students/01_totals.ipynb").read_text("utf-8")


def test_students_with_no_download_get_toronto_and_keep_chicago_to_compare(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(write_project(tmp_path))
    edit(tmp_path / "notebooks/02_sums.py", "needs: []", "needs: [chicago]\n#     download: true")
    assert main(["students", "--data", "toronto", "--out", "class"]) == 0
    assert "need a download: 02_sums" in capsys.readouterr().out
    totals = nbformat.read(tmp_path / "class/01_totals.ipynb", as_version=4)
    assert totals.cells[1].source.startswith("data = 'toronto'\n")
    assert "Chicago lies by a lake." in [cell.source for cell in totals.cells]
    first = totals.cells[0]
    assert "Reading time: 5 min." in first.source
    itself = f"[this chapter](01_totals.ipynb#cell-id={first.id})"
    assert f"See the sums, the\nnotation and {itself}" in first.source


def test_an_update_records_the_time_of_what_it_ran_and_keeps_the_rest(project):
    times.record(project, "book", {"01_totals": 170.0, "03_scratch": 4000.0})
    times.record(project, "alone", {"01_totals": 27.0})
    assert main(["book", "--update", "3", "--no-site"]) == 0
    measured = times.measured(project)
    assert measured["book"]["seconds"]["03_scratch"] < 3600
    assert times.describe_times("01_totals", find_chapters(project)[0].source(), measured) == (
        "Reading time: 5 min. Run time: about 30 s on Toronto, 3 min in the book's own run."
    )


def test_reading_time_counts_the_words_that_are_read():
    cell = nbformat.v4.new_markdown_cell
    cells = [cell("word = " * 3000), cell("word " * 3000, metadata={"tags": ["solution"]})]
    assert times.reading_minutes(nbformat.v4.new_notebook(cells=cells)) == 20
