"""What every committed chapter must be. nbval checks that the outputs can be made again."""

import ast
import json
import re
from functools import cache
from itertools import pairwise
from pathlib import Path

import conventions
import jupytext
import pytest
import yaml
from tiny_book import ROOT

from lrmar.data import locations
from lrmar.errors import InputError
from lrmar.publish.chapters import Chapter, code_cells, code_hash, tags
from lrmar.publish.numbering import anchors
from lrmar.study.parameters import Parameters

CHAPTERS = [Chapter(path) for path in sorted(ROOT.glob("notebooks/*.py"))]
TAGS = {
    *("parameters", "chicago", "book", "exercise", "solution", "raises-exception"),
    *("hide-input", "hide-output", "hide-cell", "remove-input", "remove-output", "remove-cell"),
    "nbval-ignore-output",
}
MACHINE_PATH = re.compile(r"(?<![\w.:/-])/(?:home|root|tmp|Users|var|usr|opt)/|site-packages")
CITE = "](../book/bibliography.md#"
FOLDED = '# %% tags=["hide-input"]\n'
STUDY = "# %%\nstudy = Study(globals())\n"
CHICAGO = '# %% [markdown] tags=["chicago"]\n'
EXERCISE = '# %% [markdown] tags=["exercise"]\n# ### Exercise 1 '

each_chapter = pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@cache
def latest(chapter):
    """Return the script, with the committed outputs unless they are stale."""
    try:
        return chapter.with_new_prose()
    except InputError:
        return chapter.source()


@cache
def all_anchors():
    return {chapter.notebook.name: anchors(latest(chapter)) for chapter in CHAPTERS}


def assert_none(faults):
    if report := "\n".join(faults):
        pytest.fail(report, pytrace=False)


def test_scripts_and_notebooks_come_in_pairs():
    notebooks = sorted(path.stem for path in ROOT.glob("notebooks/*.ipynb"))
    assert notebooks and notebooks == [chapter.name for chapter in CHAPTERS]
    assert all(re.fullmatch(r"\d\d_\w+", name) for name in notebooks)


@each_chapter
def test_the_pair_agrees(chapter):
    def inputs(notebook):
        cells = [(cell.cell_type, cell.source, cell.metadata) for cell in notebook.cells]
        return notebook.metadata.lrmar, cells

    remedy = f"run `lrmar book --update {chapter.name}`"
    assert inputs(chapter.committed()) == inputs(chapter.source()), remedy


@each_chapter
def test_the_outputs_come_from_one_run_of_this_code(chapter):
    notebook = chapter.committed()
    counts = [cell.execution_count for cell in code_cells(notebook)]
    assert counts == list(range(1, len(counts) + 1))
    assert notebook.metadata.lrmar_run.code == code_hash(notebook)
    assert sorted(notebook.metadata.lrmar_run.data) == sorted(chapter.needs)


@pytest.mark.parametrize("name", ["chicago", "london"])
def test_all_chapters_ran_on_the_same_data(name):
    runs = {c.committed().metadata.lrmar_run.data[name] for c in CHAPTERS if name in c.needs}
    assert len(runs) == 1


@each_chapter
def test_the_header_and_tags_are_known(chapter):
    notebook = chapter.source()
    assert {"needs"} <= set(notebook.metadata.lrmar) <= {"needs", "report", "download", "moved"}
    assert chapter.needs_download == (chapter.name in ("13_replication", "18_london"))
    assert set(chapter.needs) <= {"chicago", "london"}
    assert set().union(*map(tags, notebook.cells)) <= TAGS


@each_chapter
def test_there_is_one_parameters_cell(chapter):
    (cell,) = [cell for cell in code_cells(chapter.source()) if "parameters" in tags(cell)]
    names = {node.id for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Name)}
    assert 1 <= len(names) <= 8
    if chapter.in_report:
        assert "data" in names and names <= set(Parameters.names())
        # Otherwise papermill and `lrmar run` would give different results.
        defaults = {}
        exec(cell.source, {}, defaults)
        assert set(Parameters(**defaults).changed()) == set()


@each_chapter
def test_it_teaches(chapter):
    notebook = chapter.source()
    assert prose(notebook).startswith("# ")
    assert "What you will learn" in prose(notebook)
    assert re.search(r"^#+ Summary", prose(notebook), re.MULTILINE)
    cells = [cell for cell in notebook.cells if tags(cell) & {"exercise", "solution"}]
    solved = [a for a, b in pairwise(cells) if "solution" in tags(b) - tags(a)]
    assert len(solved) >= 3
    assert sum("solution" in tags(cell) for cell in code_cells(notebook)) >= 3
    assert "solution" in tags(cells[-1])


@each_chapter
def test_every_figure_has_alternative_text_and_a_caption(chapter):
    for cell in code_cells(chapter.committed()):
        for output, following in pairwise([*cell.outputs, {}]):
            if "image/png" in output.get("data", {}):
                assert output.metadata.get("image/png", {}).get("alt"), cell.source
                caption = following.get("data", {}).get("text/markdown", "")
                assert caption.startswith('<div class="figure-caption">'), cell.source


@each_chapter
def test_outputs_hold_no_warning_error_or_machine_path(chapter):
    folders = (str(ROOT), str(locations.data_folder("chicago").parent))
    for cell in code_cells(chapter.committed()):
        for output in cell.outputs:
            assert output.get("name") != "stderr", output.text
            assert output.output_type != "error" or "raises-exception" in tags(cell)
            data = {k: v for k, v in output.get("data", {}).items() if "image/" not in k}
            text = json.dumps([data, output.get("text"), output.get("traceback")])
            assert not MACHINE_PATH.search(text) and not any(f"{f}/" in text for f in folders), text


@each_chapter
def test_it_suits_a_reader_who_changes_things(chapter):
    notebook = chapter.source()
    assert_none(
        [
            *conventions.reused_parameters(notebook),
            *conventions.bare_assertions(notebook),
            *conventions.unmarked_chicago(notebook),
        ]
    )


@each_chapter
def test_exercises_have_a_difficulty_and_hard_ones_a_hint(chapter):
    assert_none(conventions.ungraded_exercises(chapter.source()))


@each_chapter
def test_it_ends_with_further_reading_and_exercises(chapter):
    text = prose(chapter.source())
    headings = re.findall(r"^## (.*)", text, re.MULTILINE)
    assert headings[-3:] == ["Summary", "Further reading", "Exercises"]
    assert "bibliography.md#" in text.partition("## Further reading")[2].partition("\n## ")[0]


@each_chapter
def test_numbers_are_in_order(chapter):
    notebook = latest(chapter)
    assert_none(conventions.numbers_out_of_order(notebook, int(chapter.name[:2])))
    assert_none(conventions.unnumbered_figures(notebook))


@each_chapter
def test_references_resolve(chapter):
    pages = all_anchors() | {"": anchors(latest(chapter))}
    assert_none(conventions.broken_references(conventions.prose(latest(chapter)), pages))


@each_chapter
def test_citations_match_the_bibliography(chapter):
    assert_none(conventions.faulty_citations(conventions.prose(latest(chapter))))


@each_chapter
def test_visible_code_stands_alone_and_fits(chapter):
    notebook = chapter.source()
    assert_none([*conventions.hidden_names(notebook), *conventions.long_lines(notebook)])


@each_chapter
def test_solutions_end_in_words(chapter):
    assert_none(conventions.solutions_without_words(chapter.source()))


def test_the_sidebar_numbers_the_chapters_as_their_files_do():
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))["parts"]
    numbered = [page["file"] for part in parts if part.get("numbered") for page in part["chapters"]]
    assert numbered == [f"notebooks/{c.name}" for c in CHAPTERS if not c.name.startswith("00")]
    assert [int(Path(name).name[:2]) for name in numbered] == list(range(1, len(numbered) + 1))


@pytest.mark.parametrize(
    ("check", "sound", "faulty"),
    [
        ("numbers", r"# $$ x \tag{7.1} $$", r"# $$ x \tag{7.2} $$"),
        ("numbers", r"# $$ x \tag{7.1} $$", r"# So $$ x \tag{7.1} $$"),
        ("numbers", "# %%\nshow(f, number='7.1')", "# %%\nshow(f, number='6.1')"),
        ("figures", "# %%\nshow(f, c, a, number='7.1')", "# %%\nshow(f, c, a)"),
        ("references", "# [Figure 7.1](#fig-7-1)", "# [Figure 7.2](#fig-7-2)"),
        ("references", "# [Figure 7.1](#fig-7-1)", "# [Figure 7.11](#fig-7-1)"),
        ("references", "# The paper's Figure 7", "# See Figure 7.1"),
        ("citations", f"# [Hoff (2015){CITE}hoff2015)", f"# [Hoff (2015){CITE}hoff2016)"),
        ("citations", f"# [Ljung and Box, 1978{CITE}ljung1978)", f"# [Box, 1978{CITE}ljung1978)"),
        ("citations", "# In March (2020), as in 2019", "# As Hoff (2015) says"),
        ("hidden", f"# %%\nx = 1\n{FOLDED}y = 2\n# %%\nx", f"# %%\nx = 1\n{FOLDED}x = 2\n# %%\nx"),
        ("hidden", f"{FOLDED}x = 1\n# %%\n[x for x in ()]", f"{FOLDED}x = 1\n# %%\nx = x + 1"),
        ("hidden", f"{FOLDED}x = 1\n# %%\nlambda x: x", f"{FOLDED}x = 1\n# %%\nlambda y: x"),
        ("lines", "# %%\n" + "x" * 79, "# %%\n" + "x" * 80),
        ("solutions", '# %% tags=["solution"]\nsay("Six.")', '# %% tags=["solution"]\nprint(6)'),
        ("reused", f"{STUDY}[area for area in ()]", f"{STUDY}for area in (): pass"),
        ("asserts", "# %%\nwith claims():\n    assert x", "# %%\nwith other():\n    assert x"),
        ("chicago", f"{CHICAGO}# > **In Chicago.** Yes.", f"{CHICAGO}# Yes."),
        ("exercises", f"{EXERCISE}(easy, pencil and paper)", f"{EXERCISE}(pencil and paper)"),
        ("exercises", f"{EXERCISE}(hard)\n# <details><summary>Hint</summary>", f"{EXERCISE}(hard)"),
    ],
)
def test_the_checks_tell_a_fault_from_sound_text(check, sound, faulty):
    find = {
        "numbers": lambda n: conventions.numbers_out_of_order(n, 7),
        "figures": conventions.unnumbered_figures,
        "references": lambda n: conventions.broken_references(prose(n), {"": ["fig-7-1"]}),
        "citations": lambda n: conventions.faulty_citations(prose(n)),
        "hidden": conventions.hidden_names,
        "lines": conventions.long_lines,
        "solutions": conventions.solutions_without_words,
        "reused": conventions.reused_parameters,
        "asserts": conventions.bare_assertions,
        "chicago": conventions.unmarked_chicago,
        "exercises": conventions.ungraded_exercises,
    }[check]
    notebooks = (jupytext.reads(f"# %% [markdown]\n{s}", "py:percent") for s in (sound, faulty))
    assert [len(list(find(notebook))) for notebook in notebooks] == [0, 1]
