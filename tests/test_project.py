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


def test_the_conda_environment_defers_to_pyproject():
    assert yaml.safe_load(read("environment.yml"))["dependencies"] == [
        f"python{PROJECT['requires-python']}",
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
