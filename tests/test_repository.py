"""Buttons and the install cell, for a book whose repository is known."""

import shutil

import nbformat
import pytest
from browser import problems_in
from bs4 import BeautifulSoup
from student import Student, run
from tiny_book import ROOT, write_project

import lrmar
from lrmar.cli import main
from lrmar.errors import InputError
from lrmar.publish.chapters import code_cells, find_chapters, save
from lrmar.publish.handouts import hand_out
from lrmar.publish.repository import Repository, find_repository

COLAB = "https://colab.research.google.com/github/a-team/lrmar/blob/launch/03_scratch.ipynb"
BINDER = "https://mybinder.org/v2/gh/a-team/lrmar/launch?labpath=03_scratch.ipynb"


@pytest.mark.parametrize("ending", ["", "/", ".git"])
def test_a_repository_on_github_gets_both_services(ending):
    repository = find_repository(f"https://github.com/a-team/lrmar{ending}")
    assert repository.launch_links("03_scratch.ipynb") == {"Colab": COLAB, "Binder": BINDER}
    assert repository.page == "https://github.com/a-team/lrmar"


def test_a_service_that_cannot_reach_the_repository_gets_no_link():
    assert Repository("https://git.example/a/b.git").launch_links("x.ipynb") == {
        "Binder": "https://mybinder.org/v2/git/https%3A%2F%2Fgit.example%2Fa%2Fb.git"
        "/launch?labpath=x.ipynb"
    }
    assert Repository("file:///srv/lrmar").launch_links("x.ipynb") == {}


@pytest.mark.parametrize(
    "url", ["a-team/lrmar", "git@git.example:a/b", "https://me:pw@git.example/a", 'https://x/"a']
)
def test_an_address_that_cannot_be_published_is_refused(url):
    with pytest.raises(InputError, match="in the form https://github.com/OWNER/NAME"):
        find_repository(url)


def test_the_option_comes_before_the_environment(monkeypatch):
    monkeypatch.delenv("GITHUB_REPOSITORY", raising=False)
    assert find_repository() is None
    monkeypatch.setenv("GITHUB_REPOSITORY", "a-team/lrmar")
    assert find_repository("https://git.example/a") == Repository("https://git.example/a")
    assert find_repository("") is None


@pytest.mark.slow
def test_a_book_built_by_github_actions_has_buttons(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path))
    (tmp_path / "book/index.md").write_text("# Front\n")
    for chapter in find_chapters(tmp_path):
        save(chapter.source(), chapter.notebook)
    monkeypatch.setenv("GITHUB_SERVER_URL", "https://github.com")
    monkeypatch.setenv("GITHUB_REPOSITORY", "a-team/lrmar")
    monkeypatch.setenv("GITHUB_SHA", "abc123")
    assert main(["book", "--no-execute"]) == 0

    def buttons(page):
        soup = BeautifulSoup((tmp_path / "_build/html" / page).read_text("utf-8"), "html.parser")
        return [link["href"] for link in soup.select(".article-header-buttons a[href^=http]")]

    page = "https://github.com/a-team/lrmar"
    assert buttons("notebooks/03_scratch.html") == [COLAB, BINDER, page]
    assert buttons("book/notation.html") == [page]
    assert problems_in(tmp_path / "_build/html") == []
    requirement = f"git+{page}@abc123"
    assert (tmp_path / "_build/launch/requirements.txt").read_text().strip() == requirement
    for folder in ("launch", "html/_sources/notebooks"):
        notebook = nbformat.read(tmp_path / "_build" / folder / "03_scratch.ipynb", 4)
        assert requirement in code_cells(notebook)[0].source


@pytest.mark.slow
def test_the_install_cell_installs_lrmar_only_where_it_is_missing(tmp_path):
    origin = tmp_path / "origin"
    shutil.copytree(ROOT / "lrmar", origin / "lrmar", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(ROOT / "data", origin / "data")
    for name in ("pyproject.toml", "README.md", "LICENSE", "_config.yml", "_toc.yml"):
        shutil.copy(ROOT / name, origin)
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], ["commit", "--message", "Start"]):
        run(*git, *words)
    repository = Repository(origin.as_uri(), run(*git, "rev-parse", "HEAD").strip())

    use = "import lrmar\nprint(lrmar.__version__, lrmar.load_toronto().shape, lrmar.__file__)"
    cells = [nbformat.v4.new_markdown_cell("# A chapter"), nbformat.v4.new_code_cell(use)]
    notebook = nbformat.v4.new_notebook(cells=cells)
    hand_out({"first.ipynb": notebook}, origin, repository)
    student = Student(tmp_path)
    assert student.types("python -c 'import lrmar' 2>&1 | tail -1").startswith("ModuleNotFound")
    for name in ("first", "second"):
        save(notebook, tmp_path / f"{name}.ipynb")
        done, _ = student.runs(tmp_path / f"{name}.ipynb")
        install, used = (cell["outputs"] for cell in done["cells"][1:])
        said = "".join(used[-1]["text"])
        assert said.startswith(f"{lrmar.__version__} (96, 10, 20) {student.packages}")
        assert bool(install) == (name == "first")
