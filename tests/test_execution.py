"""Notebooks that follow one another in a kernel run as if each had its own."""

import pytest
from nbformat.v4 import new_code_cell, new_notebook

from lrmar.publish.chapters import save, tidy
from lrmar.publish.execution import execute
from lrmar.publish.kernels import KILLED

pytestmark = pytest.mark.slow

UNTIDY = """\
import os, pathlib
import matplotlib.pyplot as plt
import lrmar.notebook
print("left" in globals(), plt.rcParams["font.size"], plt.rcParams["lines.marker"])
print(pathlib.Path.cwd().name)
left = plt.rcParams["font.size"] = 30
plt.rcParams["lines.marker"] = "o"
os.chdir("..")
"""


def run(folder, *sources):
    paths = [folder / f"place{number}" / "notebook.ipynb" for number in range(len(sources))]
    for path, cells in zip(paths, sources, strict=True):
        save(tidy(new_notebook(cells=list(map(new_code_cell, cells)))), path)
    return list(execute(paths, 1))


def test_a_notebook_inherits_nothing_from_the_one_before(tmp_path):
    outcomes = run(tmp_path, [UNTIDY, "os.getpid()"], ["1 / 0"], [UNTIDY, "os.getpid()"])
    first, second, third = (outcome.notebook.cells for outcome in outcomes)
    assert first[0].outputs[0].text == "False 9.0 None\nplace0\n"
    assert third[0].outputs[0].text == "False 9.0 None\nplace2\n"
    assert "ZeroDivisionError" in outcomes[1].error and outcomes[2].error is None
    # The same process, and the same execution count.
    assert first[1].outputs == third[1].outputs


def test_a_killed_kernel_gets_a_plain_sentence_and_the_next_notebook_runs(tmp_path):
    killed, after = run(tmp_path, ["import psutil\npsutil.Process().kill()"], ["print(6 * 7)"])
    assert killed.error == KILLED
    assert after.error is None and after.notebook.cells[0].outputs[0].text == "42\n"
