"""`lrmar lab`, and its notebooks in JupyterLab."""

import re
import sys

import nbformat
import pytest
from browser import chromium
from playwright.sync_api import expect
from student import jupyterlab
from tiny_book import ROOT, write_project

from lrmar.cli import main
from lrmar.publish.editions import LINK
from lrmar.publish.handouts import hand_out, to_run
from lrmar.publish.lab import RECORD


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The tiny book's notebooks, copied once."""
    monkeypatch.chdir(write_project(tmp_path))
    assert main(["lab", "--copy-only"]) == 0
    return tmp_path / "lrmar-lab"


def test_it_keeps_edits_renews_the_rest_and_restores_what_was_deleted(folder, capsys):
    edited = folder / "01_totals.ipynb"
    edited.write_text(mine := edited.read_text("utf-8").replace("shown = 3", "shown = 9"), "utf-8")
    (folder / "03_scratch.ipynb").unlink()
    for script in folder.parent.glob("notebooks/*.py"):
        script.write_text(script.read_text("utf-8") + "\n# %%\nnewer = True\n", "utf-8")
    for _ in range(2):
        assert main(["lab", "--copy-only"]) == 0
        assert "Left as you saved them: 01_totals." in capsys.readouterr().out
        assert edited.read_text("utf-8") == mine
    for name in ("02_sums", "03_scratch"):
        assert "newer = True" in (folder / f"{name}.ipynb").read_text("utf-8")


@pytest.mark.parametrize("record", ["", "[1]", "{}"])
def test_without_its_record_it_overwrites_nothing(folder, record):
    (folder / RECORD).write_text(record)
    (folder / "02_sums.ipynb").write_text("mine")
    assert main(["lab", "--copy-only"]) == 0
    assert (folder / "02_sums.ipynb").read_text() == "mine"


def test_it_says_what_to_install(folder, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "jupyterlab", None)
    assert main(["lab"]) == 1
    assert f"{sys.executable} -m pip install jupyterlab" in capsys.readouterr().err


def test_a_file_is_no_folder(folder, capsys):
    assert main(["lab", "_toc.yml"]) == 1
    assert "_toc.yml is a file" in capsys.readouterr().err


@pytest.mark.slow
def test_every_link_between_the_real_notebooks_survives_and_leads_to_a_cell():
    def links(notebook):
        return [link for cell in notebook.cells for link in LINK.finditer(cell.source)]

    notebooks = to_run(ROOT)
    wanted = {
        name: [link[1] for link in links(notebook) if link[3] and not link[2].endswith(".md")]
        for name, notebook in notebooks.items()
    }
    hand_out(notebooks, ROOT)
    for name, notebook in notebooks.items():
        nbformat.validate(notebook)
        assert [link[1] for link in links(notebook) if link[3]] == wanted[name], name
        for link in links(notebook):
            cells = {f"cell-id={cell.id}" for cell in notebooks[link[2] or name].cells}
            assert link[3] is None or link[3] in cells


@pytest.mark.slow
def test_a_chapter_runs_in_jupyterlab(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    with jupyterlab(tmp_path / "lab", tmp_path / "home") as address, chromium() as tab:
        expect.set_options(timeout=120_000)
        tab.goto(address)
        expect(panel(tab, "A primer")).to_be_visible()
        tab.locator(".jp-DirListing-item", has_text="03_model").dblclick()
        shown = panel(tab, "The model")
        expect(shown.locator(".jp-Notebook-ExecutionIndicator")).to_have_attribute(
            "data-status", "idle"
        )
        tab.get_by_role("menuitem", name="Run", exact=True).click()
        tab.locator(".lm-Menu [data-command='runmenu:run-all']").click()
        cells = nbformat.read(tmp_path / "lab/03_model.ipynb", 4).cells
        code = sum(cell.cell_type == "code" for cell in cells)
        last = shown.locator(".jp-InputPrompt", has_text=f"[{code}]")
        error = shown.locator("[data-mime-type='application/vnd.jupyter.stderr']")
        expect(last.or_(error).first).to_be_attached()
        assert error.all_text_contents() == []

        figures = shown.locator(".jp-RenderedImage img")
        assert figures.count() and all(figures.evaluate_all("all => all.map(x => x.naturalWidth)"))
        assert shown.locator("mjx-container[display]").count()
        assert not shown.locator("mjx-merror").count()

        player = shown.locator(".lrmar-player").first
        slider = player.locator("input[type=range]").first
        before = player.text_content()
        slider.scroll_into_view_if_needed()
        slider.press("End")
        expect(player).not_to_have_text(before)

        # A link within the chapter, from far below its equation.
        link = shown.get_by_role("link", name=re.compile(r"^\(3\.\d+\)$")).last
        equation = shown.locator("mjx-container[display]", has_text=link.text_content())
        link.scroll_into_view_if_needed()
        expect(equation).not_to_be_in_viewport()
        link.click()
        expect(equation).to_be_in_viewport()

        # A link to a chapter that is not open.
        tab.locator(".jp-DirListing-item", has_text="05_sampler").dblclick()
        link = panel(tab, "sampler").get_by_role("link", name=re.compile(r"^\(4\.\d+\)$")).last
        number = link.text_content()
        link.click()
        equation = panel(tab, "derivation").locator("mjx-container[display]", has_text=number)
        expect(equation).to_be_in_viewport()


def panel(tab, title):
    return tab.locator(".jp-NotebookPanel", has=tab.locator("h1", has_text=title))
