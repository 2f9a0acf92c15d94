"""The files that describe the project agree with each other and with the code."""

import re
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version
from tiny_book import ROOT

import lrmar
from lrmar.publish.chapters import find_chapters, starting_place
from lrmar.study.parameters import Parameters


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


PROJECT = tomllib.loads(read("pyproject.toml"))["project"]
PYTHONS = re.findall(r"Python :: (3\.\d+)", " ".join(PROJECT["classifiers"]))
MINORS = [Version(python).minor for python in PYTHONS]


def workflow(name):
    return yaml.safe_load(read(f".github/workflows/{name}.yml"))


def test_the_pythons_that_the_readme_names_are_checked():
    assert PROJECT["requires-python"] == f">={PYTHONS[0]}"
    assert f"Python {PYTHONS[0]} to {PYTHONS[-1]}" in read("README.md")
    assert workflow("check")["jobs"]["check"]["strategy"]["matrix"]["python"] == PYTHONS


def test_a_push_does_not_cancel_a_deployment():
    assert workflow("pages")["concurrency"]["cancel-in-progress"] is False


def test_the_test_files_that_the_makefile_lists_exist():
    makefile = read("Makefile").replace("\\\n", " ")
    core, quick = re.findall(r"^(?:CORE|QUICK) := (.*)", makefile, re.MULTILINE)
    listed = core.split() + quick.split()
    assert [name for name in listed if not (ROOT / f"tests/test_{name}.py").exists()] == []


def test_the_conda_environment_defers_to_pyproject():
    assert yaml.safe_load(read("environment.yml"))["dependencies"] == [
        f"python>=3.{MINORS[0]},<3.{MINORS[-1] + 1}",
        "pip",
        {"pip": ["--constraint constraints.txt", "--editable .[test]"]},
    ]


def test_every_dependency_is_pinned_to_a_version_that_it_allows():
    lines = read("constraints.txt").splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    pins = dict(line.split()[0].split("==") for line in lines)
    for text in PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]:
        requirement = Requirement(text)
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_every_dependency_has_a_lower_bound_at_which_it_is_tested():
    pins = dict(line.split("==") for line in read(".ci/oldest.txt").splitlines())
    requirements = {canonicalize_name(r.name): r for r in map(Requirement, PROJECT["dependencies"])}
    assert set(requirements) - set(pins) == {"numba"}
    for name, requirement in requirements.items():
        (bound,) = (Version(s.version) for s in requirement.specifier if s.operator == ">=")
        assert name == "numba" or Version(pins[name]) == bound, name


@pytest.mark.parametrize(
    "system, machine, wanted",
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_only_intel_macs_install_without_numba(system, machine, wanted):
    (numba,) = (r for r in map(Requirement, PROJECT["dependencies"]) if r.name == "numba")
    assert numba.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == wanted


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load(read("CITATION.cff"))
    assert (citation["version"], citation["license"]) == (lrmar.__version__, PROJECT["license"])


def test_the_guide_lists_every_parameter():
    section = read("book/guide_run.md").split("## Parameters")[1].split("\n## ")[0]
    first_cells = "".join(re.findall(r"^\|([^|]*)\|", section, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(Parameters.names())


def test_the_chapters_that_start_first_exist():
    listed = re.findall(r"^[^#].*", read("notebooks/start_first.txt"), re.MULTILINE)
    chapters = sorted(find_chapters(ROOT), key=lambda chapter: starting_place(chapter.notebook))
    assert [chapter.name for chapter in chapters[: len(listed)]] == listed


USERS_PROGRAM = """
import lrmar
from lrmar import plots
from lrmar.study import Study

fit = lrmar.fit(lrmar.load_toronto(), lrmar.Model.adaptive())
reveal_type(fit)
reveal_type(lrmar.__version__)
reveal_type(Study(data="toronto"))
plots.network(fit.network("area"))
lrmar.paper.SCORES
lrmar.simulate(months="many")
lrmar.read_count("reports.csv")
"""


@pytest.mark.slow
def test_a_users_program_is_type_checked(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    (tmp_path / "mypy.ini").write_text(f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\n")
    # Without the installed libraries it takes seconds, and their types become Any.
    options = ["--no-site-packages", "--cache-dir", str(tmp_path), "--no-error-summary"]
    said, _, _ = mypy.run(
        ["--config-file", str(tmp_path / "mypy.ini"), *options, "-c", USERS_PROGRAM]
    )
    fit, version, study, wrong_type, misspelt = said.splitlines()
    assert "lrmar.fits.fitted.Fit" in fit and 'str"' in version and "city.Study" in study
    assert 'incompatible type "str"' in wrong_type and 'maybe "read_counts"' in misspelt
    assert (ROOT / "lrmar/py.typed").exists()
