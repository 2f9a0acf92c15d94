"""The conventions for numbers, links, citations and figures, in the book and out of it."""

import shutil

import jupytext
import matplotlib.pyplot as plt
import nbformat
import pandas as pd
import pytest
from browser import problems_in, visit
from bs4 import BeautifulSoup
from IPython.core.formatters import DisplayFormatter
from nbformat.v4 import new_output
from tiny_book import ROOT

from lrmar.publish import BuildError
from lrmar.publish.chapters import code_cells, save, tidy
from lrmar.publish.editions import drop_cells, stand_alone
from lrmar.publish.extension import _with_tidy_tables
from lrmar.publish.site import build_site

FIRST = r"""# %% [markdown]
# # First
#
# $$
# \begin{aligned} a &= b \\ &= c \end{aligned} \tag{1.1}
# $$
#
# See [(1.1)](#eq-1-1), [Figure 1.1](#fig-1-1) and [(2.1)](02_second.ipynb#eq-2-1), as in
# [Hoff
# (2015)](../book/bibliography.md#hoff2015).

# %%
import matplotlib.pyplot as plt
import pandas as pd
from lrmar.notebook import say, show, table

wide = "a line that has seventy-nine characters, which is as long as they come"
show(plt.subplots()[0], "Like [Table 1.1](#tab-1-1).", "Empty axes", number="1.1")
frame = pd.DataFrame(1000.0, ["Arson", "Fraud"], [f"measure {i}" for i in range(9)])
table(frame, caption="Measures.", number="1.1")

# %% tags=["solution"]
number = 2 * 3
say(f"The code says *six*, or {number}.")

# %% [markdown] tags=["solution"]
# The words say $6$, too.
"""
SECOND = r"""# ---
# jupyter:
#   lrmar:
#     moved: {fig-2-7: "01_first.ipynb#fig-1-1", old-equation: "#eq-2-1"}
# ---

# %% [markdown]
# # Second
#
# Recall [Figure 1.1](01_first.ipynb#fig-1-1).
#
# ## Exercise 10 (easy)
#
# ## Exercise 1 (hard)

# %% [markdown] tags=["book"]
# - In a list:
#
#   $$ x = y \tag{2.1} $$
"""
PAGES = {
    "_toc.yml": "format: jb-book\nroot: book/bibliography\nchapters:\n- glob: notebooks/*\n",
    "book/bibliography.md": "---\nmoved: {papers: '#works'}\n---\n"
    "# Works\n\nFor [Table 1.1](../notebooks/01_first.ipynb#tab-1-1), "
    "read [this](#hoff2015).\n\n```{bibliography}\n```\n",
}


@pytest.fixture
def notebooks(monkeypatch):
    """Both chapters, executed without a kernel."""

    def display(thing):
        data, metadata = DisplayFormatter().format(thing)
        cell.outputs.append(new_output("display_data", data, metadata=metadata))

    monkeypatch.setattr("lrmar.notebook.display", display)
    plt.switch_backend("agg")
    first, second = (tidy(jupytext.reads(script, "py:percent")) for script in (FIRST, SECOND))
    variables = {}
    for count, cell in enumerate(code_cells(first), start=1):
        exec(cell.source, variables)
        cell.execution_count = count
    return {"01_first.ipynb": first, "02_second.ipynb": second}


def build(folder, notebooks):
    shutil.copytree(ROOT / "book/_static", folder / "book/_static")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(ROOT / name, folder / name)
    for name, text in PAGES.items():
        (folder / name).write_text(text, encoding="utf-8")
    for name, notebook in notebooks.items():
        save(notebook, folder / "notebooks" / name)
    build_site(folder)
    return folder / "_build/html"


def test_the_conventions_work_in_the_book(tmp_path, notebooks):
    site = build(tmp_path, notebooks)
    assert problems_in(site) == []
    with visit(site) as (tab, address):
        tab.goto(f"{address}notebooks/02_second.html")
        tab.get_by_role("link", name="Figure 1.1").click()
        tab.wait_for_url("**/01_first.html#fig-1-1")
        figure = tab.get_by_role("link", name="Empty axes")
        assert 0 <= figure.bounding_box()["y"] - tab.locator("#fig-1-1").bounding_box()["y"] < 40

        code = tab.locator(".cell_input pre").first
        lines = code.inner_text().strip().split("\n")
        height = code.evaluate("e => parseFloat(getComputedStyle(e).lineHeight)")
        code.evaluate("e => e.style.paddingBlock = 0")
        wrapped = sum(len(line) > 79 for line in lines)
        assert 79 in map(len, lines) and code.bounding_box()["height"] < height * (
            len(lines) + wrapped + 0.5
        )

        assert not tab.get_by_text("The words say").is_visible()
        tab.get_by_text("Show solution").click()
        assert tab.get_by_text("The words say").is_visible()
        assert tab.locator("em", has_text="six").is_visible()
        assert tab.locator(".solution pre").inner_text().strip() == "number = 2 * 3"
        assert tab.locator(".tied").inner_text().endswith(",")

        tab.set_viewport_size({"width": 375, "height": 700})
        figure.press("Enter")
        assert tab.locator("dialog.enlarged img").bounding_box()["width"] > 700
        tab.keyboard.press("ArrowRight")
        tab.wait_for_function("document.querySelector('dialog.enlarged').scrollLeft > 0")
        tab.keyboard.press("Escape")
        tab.locator("dialog.enlarged").wait_for(state="detached")
        assert figure.evaluate("link => link === document.activeElement")

        # The figure stays large enough to read, and the table's rows become cards.
        assert figure.locator("img").bounding_box()["width"] > 450
        assert "wider" in figure.get_attribute("class")
        last = tab.locator("table.cards td").last
        assert last.inner_text().split() == ["measure", "8", "1000.000"]
        assert last.bounding_box()["x"] + last.bounding_box()["width"] <= 375

        tab.goto(f"{address}notebooks/02_second.html#fig-2-7")
        tab.wait_for_url("**/01_first.html#fig-1-1")
        tab.goto(f"{address}notebooks/02_second.html#exercise-1-easy")
        tab.wait_for_url("**/02_second.html#exercise-1-hard")
        tab.goto(f"{address}book/bibliography.html#papers")
        tab.wait_for_url("**/bibliography.html#works")
        tab.goto(f"{address}notebooks/01_first.html")

        citation = tab.get_by_role("link", name="Hoff (2015)")
        assert "Multilinear tensor regression" in citation.get_attribute("title")
        citation.click()
        tab.wait_for_url("**/bibliography.html#hoff2015")
        (entry,) = tab.locator(".citation").all_inner_texts()
        assert "Hoff" in entry


def test_an_interval_may_wrap_under_its_estimate():
    markup = _with_tidy_tables(pd.DataFrame({"x": ["−5 (−9 to 1)", "7"]}).to_html())
    cells = BeautifulSoup(markup, "html.parser").select("td.number")
    assert [cell.get_text() for cell in cells] == ["−5 (−9 to 1)", "7"]
    assert [len(cell.select(".tied")) for cell in cells] == [1, 0]


def test_a_link_to_a_missing_number_fails_the_build(tmp_path, notebooks):
    drop_cells(notebooks["02_second.ipynb"], {"book"})
    with pytest.raises(BuildError, match="02_second has no eq-2-1") as raised:
        build(tmp_path, notebooks)
    assert "sends old-equation to #eq-2-1, which does not exist" in str(raised.value)


@pytest.mark.parametrize("run", [True, False], ids=["report", "student"])
def test_an_edition_keeps_only_the_links_that_lead_somewhere(notebooks, run):
    if not run:
        notebooks["01_first.ipynb"] = tidy(jupytext.reads(FIRST, "py:percent"))
    first, second = notebooks.values()
    drop_cells(second, {"book"})
    stand_alone(notebooks, ROOT / "book/references.bib")
    text = " ".join(first.cells[0].source.split())
    assert "[(1.1)](#eq-1-1), [Figure 1.1](#fig-1-1) and (2.1), as in Hoff (2015)." in text
    assert '<div id="eq-1-1"></div> $$' in text
    assert "[Figure 1.1](01_first.ipynb#fig-1-1)" in second.cells[0].source
    assert first.cells[-1].source.count("\n- ") == 1 and "Multilinear" in first.cells[-1].source
    assert ('id=\\"fig-1-1' in nbformat.writes(first)) == run and len(second.cells) == 1
