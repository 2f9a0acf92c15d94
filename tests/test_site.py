"""The real book, built from its committed outputs, in a browser."""

import os

import nbformat
import pytest
from browser import problems_in, visit
from bs4 import BeautifulSoup
from released_outputs import RELEASES, lost_anchors, recorded_anchors
from student import Student
from tiny_book import ROOT

from lrmar.publish import times
from lrmar.publish.book import build_book
from lrmar.publish.chapters import code_cells, find_chapters
from lrmar.publish.handouts import find_labs
from lrmar.publish.wheel import WHEEL

pytestmark = pytest.mark.slow

# LRMAR_NOTEBOOKS=all runs every notebook that needs no download. So does LRMAR_NOTEBOOKS=time,
# which also records in notebooks/times.yml how long each took.
NOTEBOOKS = os.environ.get("LRMAR_NOTEBOOKS")
RUNNABLE = [c.name for c in (*find_chapters(ROOT), *find_labs(ROOT)) if not c.needs_download]
SAMPLE = ["10_networks"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return build_book(ROOT, tmp_path_factory.mktemp("book"), run=False).parent


def test_every_page_works_wide_and_narrow(site):
    problems = problems_in(site)
    assert not problems, "\n".join(problems)


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_a_releases_addresses_still_lead_somewhere(site, release):
    assert lost_anchors(recorded_anchors(release), site) == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("14_adaptive.html#a-borrowed-season", "26_adaptive_details.html#the-season"),
        ("02_trend.html#exercise-5-interpretation", "02_trend.html#exercise-5-*-interpretation"),
    ],
)
def test_a_moved_anchor_takes_the_reader_to_its_new_place(site, old, new):
    with visit(site) as (tab, address):
        tab.goto(f"{address}notebooks/{old}")
        tab.wait_for_url(f"**/{new}", timeout=20_000)
        assert tab.locator(":target").count() == 1


def test_the_root_opens_the_front_page(site):
    with visit(site) as (tab, address):
        tab.goto(address)
        tab.wait_for_url("**/book/index.html")
        assert tab.locator("article h1").count() == 1


def test_every_chapter_says_how_long_it_takes_and_how_to_run_it(site):
    for chapter in find_chapters(ROOT):
        page = (site / f"notebooks/{chapter.name}.html").read_text("utf-8")
        line = BeautifulSoup(page, "html.parser").select_one("h1 + .run-it")
        assert "Reading time" in line.text and "Run time" in line.text, chapter.name
        download = f"_sources/notebooks/{chapter.notebook.name}"
        links = [link["href"] for link in line("a")]
        assert links == ["../book/get_started.html", f"../{download}"]
        assert "mybinder.org" not in page and "colab.research" not in page


def test_a_download_has_the_books_figures_and_no_link_to_a_page(site):
    def figures(notebook):
        outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
        return [output.get("data", {}).get("image/png") for output in outputs]

    for chapter in find_chapters(ROOT):
        download = nbformat.read(site / "_sources/notebooks" / chapter.notebook.name, 4)
        assert figures(download) == figures(chapter.committed())
        assert "](../book/" not in nbformat.writes(download), chapter.name


@pytest.fixture(scope="module")
def student(site, tmp_path_factory):
    """One who has typed the two commands of "Get started", from a site served in a subfolder."""
    student = Student(tmp_path_factory.mktemp("student"))
    with visit(site.parent) as (tab, address):
        tab.goto(f"{address}html/book/get_started.html")
        install, start = tab.locator("#two-commands pre").all_inner_texts()
        assert address in install
        student.types(install.strip())
    student.types(f"{start.strip()} --copy-only")
    return student


def test_the_install_command_is_right_on_a_disk_too(site, student, tmp_path):
    (tmp_path / "my $book!").symlink_to(site)
    with visit(site) as (tab, _):
        tab.goto(f"file://{tmp_path}/my $book!/book/get_started.html")
        install = tab.inner_text(".install pre").strip()
    assert install.endswith(f'/my%20%24book%21/{WHEEL}"')
    assert "Would install lrmar" in student.types(
        f"{install} --dry-run --no-deps --force-reinstall"
    )


@pytest.mark.parametrize("name", RUNNABLE if NOTEBOOKS else SAMPLE)
def test_a_download_runs_alone_on_the_sites_wheel(site, student, name):
    assert (student.home / "lrmar-lab" / f"{name}.ipynb").is_file()
    (download,) = site.glob(f"_sources/**/{name}.ipynb")
    done, seconds = student.runs(download)
    code = [cell for cell in done["cells"] if cell["cell_type"] == "code" and cell["source"]]
    assert all(cell["execution_count"] for cell in code)
    if NOTEBOOKS == "time":
        times.record(ROOT, "alone", {name: seconds})


def test_only_two_chapters_need_a_download():
    assert [c.name[:2] for c in find_chapters(ROOT) if c.needs_download] == ["13", "18"]


def test_the_explorer_adds_under_five_megabytes(site):
    files = list(site.rglob("20_spillovers.*"))
    assert len(files) == 2 and sum(path.stat().st_size for path in files) < 5e6
    assert 'class="lrmar-explorer' in (site / "notebooks/20_spillovers.html").read_text("utf-8")
