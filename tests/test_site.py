"""The real book, built from its committed outputs, in a browser."""

import json

import pytest
from browser import problems_in, visit
from tiny_book import ROOT

from lrmar.publish.book import build_book
from lrmar.publish.chapters import find_chapters


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return build_book(ROOT, tmp_path_factory.mktemp("book"), run=False).parent


def test_every_page_works_wide_and_narrow(site):
    problems = problems_in(site)
    assert not problems, "\n".join(problems)


def test_the_root_opens_the_front_page(site):
    with visit(site) as (tab, address):
        tab.goto(address)
        tab.wait_for_url("**/book/index.html")
        assert tab.locator("article h1").count() == 1


def test_every_chapter_is_in_the_book_and_can_be_downloaded(site):
    for chapter in find_chapters(ROOT):
        download = f"_sources/notebooks/{chapter.notebook.name}"
        assert f'href="../{download}"' in (site / f"notebooks/{chapter.name}.html").read_text(
            "utf-8"
        )
        committed = json.loads(chapter.notebook.read_text("utf-8"))
        assert json.loads((site / download).read_text("utf-8")) == committed


def test_the_explorer_adds_under_five_megabytes(site):
    files = list(site.rglob("20_spillovers.*"))
    assert len(files) == 2 and sum(path.stat().st_size for path in files) < 5e6
    assert 'class="lrmar-explorer' in (site / "notebooks/20_spillovers.html").read_text("utf-8")
