"""`lrmar run`, on a tiny book. test_install.py runs the real chapters."""

import os
import signal
import subprocess
import sys
import time

import geopandas as gpd
import nbformat
import pandas as pd
import pytest
import shapely
from browser import pages, problems_in, visit
from filelock import FileLock
from tiny_book import write_project

import lrmar
from lrmar.errors import DataWarning, InputError
from lrmar.publish import BuildError
from lrmar.publish.folders import replacing
from lrmar.publish.front_contagion import contagion_section
from lrmar.publish.front_networks import networks_section
from lrmar.publish.report import build_report
from lrmar.publish.settings import gather
from lrmar.study.parameters import Parameters
from lrmar.support.tables import write_csv

NAME = "<script>alert(1)</script> {{ x }} $5 *and* $6 | `town`"
AREAS = ["=1+1", "Fish & <b>chips</b>", "No [map](here.md)"]


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return write_project(tmp_path_factory.mktemp("tiny"))


@pytest.fixture(scope="module")
def report(project, tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    months = pd.period_range("2018-01", periods=48, freq="M")
    index = pd.MultiIndex.from_product([months, ["Theft", "Arson"], AREAS])
    table = pd.Series(5, index.set_names(["month", "offence", "district"]), name="count")
    table.to_csv(folder / "town.csv")
    squares = [shapely.box(i / 100, 51, (i + 1) / 100, 51.01) for i in range(3)]
    outlines = gpd.GeoDataFrame({"label": [*AREAS[:2], "Marsh"]}, geometry=squares, crs=4326)
    outlines.to_file(folder / "town.geojson")
    parameters = Parameters(
        data=folder / "town.csv", boundaries=folder / "town.geojson", name=NAME, end="2021-06"
    )
    before = files(project)
    with pytest.warns(DataWarning, match="No outline"):
        build_report(parameters, folder / "out {1}", project=project)
    assert files(project) == before
    return folder / "out {1}"


def test_the_pages_work_and_the_users_text_stays_text(report):
    assert problems_in(report) == []
    assert f"Made with lrmar {lrmar.__version__}." in (report / "html/index.html").read_text(
        "utf-8"
    )
    with visit(report) as (tab, address):
        dialogs = []
        tab.on("dialog", lambda dialog: (dialogs.append(dialog.message), dialog.dismiss()))
        tab.goto(address)
        tab.wait_for_url("**/html/index.html")
        assert tab.inner_text("article h1").rstrip("#\n") == NAME
        text = tab.inner_text("article")
        assert all(area in text for area in AREAS)
        assert "1,260 reports in 2 categories and 3 areas over 42 months" in text
        assert "Outlines without counts: Marsh" in text
        assert tab.get_by_role("link", name="totals.csv").count() == 1
        tab.goto(f"{address}html/notebooks/01_totals.html")
        assert "Rank 1, in symbols." in tab.inner_text("article")
        assert tab.locator("article thead th").all_inner_texts() == ["area", "reports"]
        tab.goto(f"{address}html/search.html?q=alert")
        tab.get_by_text("Search finished").wait_for()
        assert NAME in tab.inner_text("#search-results")
        assert tab.locator("#search-results script").count() == 0
        assert dialogs == []


def test_it_holds_nothing_of_the_main_book(report):
    notebooks = sorted(report.glob("notebooks/*"))
    assert [path.stem for path in notebooks] == ["01_totals", "03_scratch"]
    for path in [*pages(report), *notebooks]:
        text = path.read_text("utf-8").lower()
        for words in ("chicago", "only the main book", "exercise", str(report.parent).lower()):
            assert words not in text, path


def test_tables_are_written_safely(report):
    assert "'=1+1,420" in (report / "results/totals.csv").read_text("utf-8").splitlines()


def test_the_saved_settings_lead_to_the_same_data(report):
    parameters = Parameters.from_mapping(gather(report / "parameters.yml", [], {}))
    counts = parameters.counts()
    assert (counts.shape, counts.attrs["name"], parameters.origins) == ((42, 2, 3), NAME, 9)
    with pytest.warns(DataWarning, match="No outline"):
        assert sorted(parameters.outlines(counts).index) == AREAS[:2]


def test_a_notebook_reruns_there_with_plain_papermill(report, tmp_path):
    command = [sys.executable, "-m", "papermill", "01_totals.ipynb", tmp_path / "again.ipynb"]
    subprocess.run([*command, "-p", "rank_a", "2"], cwd=report / "notebooks", check=True)
    again = nbformat.read(tmp_path / "again.ipynb", as_version=4)
    assert "Rank 2" in str(again) and "420" in str(again)


@pytest.mark.needs("chicago")
@pytest.mark.parametrize(
    "settings, stays", [({"draws": 50}, True), ({"rank_a": 8}, False), ({"end": 2015}, False)]
)
def test_claims_about_chicago_need_all_of_it(project, tmp_path, monkeypatch, settings, stays):
    def stop(paths, *_, **__):
        raise BuildError(paths[0].read_text("utf-8"))

    monkeypatch.setattr("lrmar.publish.report.execute", stop)
    with pytest.raises(BuildError) as staged:
        build_report(Parameters(data="chicago", **settings), tmp_path / "out", project=project)
    assert ("by a lake" in str(staged.value)) == stays


@pytest.fixture
def earlier(tmp_path):
    with replacing(tmp_path / "reports/out", "run") as draft:
        (draft / "index.html").write_text("earlier")
    return tmp_path / "reports/out"


def project_with(folder, code):
    (write_project(folder) / "notebooks/01_totals.py").unlink()
    with (folder / "notebooks/03_scratch.py").open("a", encoding="utf-8") as script:
        script.write(code)
    return folder


def test_a_failed_run_leaves_the_earlier_result(earlier, tmp_path):
    project = project_with(tmp_path / "p", "import lrmar\nraise lrmar.InputError('Too odd.')\n")
    before = files(earlier.parent)
    with pytest.raises(BuildError, match="^03_scratch failed:\nToo odd.$"):
        build_report(Parameters(), earlier, project=project)
    assert files(earlier.parent) == before and os.listdir(earlier.parent) == ["out"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_the_earlier_result_and_no_kernel(earlier, tmp_path, stop):
    # The kernel holds a lock for as long as it lives.
    started, lock = tmp_path / "started", tmp_path / "lock"
    code = f"import filelock, time\nheld = filelock.FileLock({str(lock)!r})\nheld.acquire()\n"
    project = project_with(tmp_path / "p", f"{code}os.mkdir({str(started)!r})\ntime.sleep(900)\n")
    program = (
        "import pathlib, signal, sys, lrmar.cli, lrmar.publish.report as report\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"report.bundled = lambda name: pathlib.Path({str(project)!r}) / name\n"
        "sys.exit(lrmar.cli.main())"
    )
    before = files(earlier.parent)
    command = [sys.executable, "-c", program, "run", "--out", earlier]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not started.exists():
            time.sleep(0.1)
        process.send_signal(stop)
        assert (process.communicate()[1], process.returncode) == ("lrmar: interrupted\n", 130)
    assert files(earlier.parent) == before and os.listdir(earlier.parent) == ["out"]
    with FileLock(lock, timeout=120) as freed:
        assert freed.is_locked


def test_a_new_result_replaces_ours_and_keeps_the_users_files(earlier):
    (earlier / "mine").mkdir()
    (earlier / "mine/notes.txt").write_text("mine")
    for _ in range(2):
        with replacing(earlier, "run") as draft:
            (draft / "new.html").write_text("new")
    assert sorted(map(str, files(earlier))) == [".lrmar.json", "mine/notes.txt", "new.html"]


def test_a_folder_that_is_not_ours_is_left_alone(earlier, tmp_path, monkeypatch):
    (tmp_path / "file").write_text("mine")
    for out, kind in ((tmp_path, "run"), (tmp_path / "file", "run"), (earlier, "students")):
        with pytest.raises(InputError, match="left alone"), replacing(out, kind):
            pytest.fail("a draft was started")
    monkeypatch.chdir(earlier)
    with pytest.raises(InputError, match="folder you are in"):
        build_report(Parameters(), earlier)


def test_the_front_page_names_only_what_stands_out_from_the_placebos(tmp_path):
    def write(name, labels, z, outside):
        columns = {"real": 1.0, "lower": 0.5, "upper": 0.9, "z": z, "outside": outside}
        write_csv(pd.DataFrame(columns, labels), tmp_path / f"placebo_{name}.csv")

    write("summary", ["area_modularity"], [-3.0], [True])
    write("area_centrality", ["=A", "NA", "011"], [4.0, 1.0, -5.0], [True, False, True])
    text, figure, _ = networks_section(lrmar.simulate(30, 1, 3).counts, tmp_path)
    assert text.data["text/markdown"].endswith(
        "**Areas.** They form groups no more clearly than in a placebo. "
        "More connected than in a placebo: &#61;A. Less connected than in a placebo: 011."
    )
    assert figure.metadata["image/png"]["alt"]
    assert networks_section(lrmar.simulate(30, 2, 1).counts, tmp_path) == []


def test_the_front_page_says_which_categories_survive_thinning(tmp_path):
    columns = {"real": 1.0, "lower": 0.5, "upper": 0.9, "z": [4.0, 3.5, -4.0], "outside": True}
    central = pd.DataFrame(columns, ["Theft", "Drugs", "Arson"])
    write_csv(central, tmp_path / "placebo_category_centrality.csv")
    write_csv(central[:1].set_axis(["category_modularity"]), tmp_path / "placebo_summary.csv")
    write_csv(central.assign(p=[0.6, 0.04, 0.02]), tmp_path / "placebo_thinning.csv")
    text, _, _ = networks_section(lrmar.simulate(30, 3, 1).counts, tmp_path)
    assert text.data["text/markdown"].endswith("to one size, these still stand out: Drugs.")


@pytest.mark.parametrize(
    ("outside", "lower", "on_counts", "on_rates"),
    [
        ([False, False], -0.15, "no better than in a placebo", "a sign of displacement"),
        ([True, False], -0.05, "shared causes could explain that", "no sign of contagion"),
        ([True, True], 0.05, "even one in which neighbours share", "is a sign of contagion"),
    ],
)
def test_the_front_page_answers_whether_crime_spreads(
    tmp_path, outside, lower, on_counts, on_rates
):
    assert contagion_section(tmp_path) == ""
    tests = pd.DataFrame({"z": 3.0, "outside": outside}, ["plain placebos", "regional placebos"])
    write_csv(tests, tmp_path / "placebo_neighbours.csv")
    ends = {"contagion": lower + 0.05, "contagion_lower": lower, "contagion_upper": lower + 0.1}
    write_csv(pd.Series(ends | {"categories": 4}, name="value"), tmp_path / "latent_pooled.csv")
    text = contagion_section(tmp_path)
    assert on_counts in text and on_rates in text and "would not be seen" in text
