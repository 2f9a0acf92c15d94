"""What chapters show: labels stay text, figures carry their encodings, results are shared."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from dense import quick_fit
from markdown_it import MarkdownIt
from matplotlib.colors import to_rgb

import lrmar
from lrmar import notebook, plots
from lrmar.analysis.networks import network, summarise
from lrmar.study import Study, shared

AWKWARD = ["$5 to $\\x{", "<b>x</b> & *y*", "[a](b) `c` _d_", "{ref}`z` www.example.org"]


@pytest.fixture(scope="module")
def fit():
    plt.switch_backend("agg")
    counts = lrmar.simulate(80, 14, 2).counts
    labels = AWKWARD + [f"A category with a long name {i}" for i in range(10)]
    return quick_fit(counts.assign_coords(category=labels))


@pytest.mark.parametrize("label", AWKWARD)
def test_a_label_stays_text_in_prose(label):
    page = BeautifulSoup(MarkdownIt("gfm-like").render(notebook.names(label)), "html.parser")
    assert page.p.get_text() == label and not page.p.find_all()
    assert "$" not in notebook.names(label)


def test_a_table_keeps_labels_as_text_and_rounds_numbers(monkeypatch):
    shown = []
    monkeypatch.setattr(notebook, "display", shown.append)
    notebook.table(
        pd.DataFrame({"x": [-0.0001, -0.25, np.nan, 1.0], "n": [1000] * 4}, AWKWARD), ".2f"
    )
    page = BeautifulSoup(shown[0].data, "html.parser")
    assert [cell.get_text() for cell in page.select("tbody th")] == AWKWARD
    assert [cell.get_text() for cell in page.select("td")][:5] == [
        "0.00",
        "1,000",
        "−0.25",
        "1,000",
        "–",
    ]


def test_the_network_carries_every_encoding_and_no_labels_overlap(fit):
    result = network(fit.posterior.Sigma_A, 3)
    figure, ax = plt.subplots(figsize=(8, 6))
    lines, nodes = plots.network(result, ax, links=len(result.edges)).collections
    edges = result.edges.sort_values("mean", key=abs)
    shades = edges["mean"].abs() / edges["mean"].abs().max()
    assert np.allclose(lines.get_colors()[:, 3] ** 2, shades)
    assert np.array_equal(
        (lines.get_colors()[:, :3] == to_rgb(plots.RED)).all(1), edges["mean"] < 0
    )
    assert [dashes is None for _, dashes in lines.get_linestyles()] == list(edges.clear)
    assert np.ptp(nodes.get_sizes() / result.nodes.strength) < 1e-9
    assert len(np.unique(nodes.get_facecolors(), axis=0)) == len(result.groups)
    figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.texts if text.get_text()]
    assert len(boxes) == 14 and not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    plt.close(figure)


def visible_names(ax):
    """Return the names that are drawn, having checked that none covers another."""
    texts = [text for text in ax.texts if text.get_visible()]
    boxes = [text.get_window_extent() for text in texts]
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))
    assert all(text.get_size() >= 8 for text in texts)
    return [" ".join(text.get_text().split()) for text in texts]


def test_the_network_draws_only_the_strongest_clear_links(fit):
    result = network(fit.posterior.Sigma_A, 3)
    result.edges["clear"] = np.arange(len(result.edges)) % 2 == 0
    figure, ax = plt.subplots(figsize=(8, 6))
    lines, nodes = plots.network(result, ax).collections
    name = dict(zip(map(tuple, nodes.get_offsets().data), result.nodes.index, strict=True))
    drawn = {tuple(name[tuple(end)] for end in line) for line in lines.get_segments()}
    assert drawn == set(result.edges.query("clear")["mean"].abs().nlargest(18).index)
    assert "18 strongest of 46" in ax.get_legend().get_title().get_text()
    with pytest.raises(lrmar.InputError, match="cannot be -1"):
        plots.network(result, ax, links=-1)
    plt.close(figure)


def test_the_network_matrix_holds_every_link_in_order_of_group(fit):
    result = network(fit.posterior.Sigma_A, 3)
    figure, ax = plt.subplots(figsize=(5, 5))
    plots.network_matrix(result, ax)
    figure.canvas.draw()
    order = visible_names(ax)
    assert order == [name for group in result.groups.index for name in result.members(group)]
    summary = summarise(result.draws).sel(dict.fromkeys(result.draws.dims[2:], order))
    assert np.allclose(ax.images[0].get_array().filled(0), np.tril(summary["mean"]))
    dots = ax.collections[0].get_offsets().data[:, ::-1]
    assert sorted(dots.tolist()) == np.argwhere(np.tril(summary.clear)).tolist()
    plt.close(figure)


@pytest.mark.parametrize("area_count", [1, 2])
def test_the_smallest_networks_can_be_drawn(area_count):
    result = quick_fit(lrmar.simulate(40, 3, area_count).counts).network("area")
    figure, (left, right) = plt.subplots(1, 2)
    plots.network(result, left), plots.network_matrix(result, right)
    figure.canvas.draw()
    assert len(visible_names(left)) == len(visible_names(right)) == area_count
    plt.close(figure)


def test_maps_name_their_areas_and_a_small_one_names_the_largest_changes():
    outlines = Study(data="toronto").outlines
    changes = pd.Series(np.arange(20.0) * (-1) ** np.arange(20), outlines.index)
    figure, (large, small) = plt.subplots(1, 2, figsize=(8, 3.5), width_ratios=[5, 2])
    plots.by_area(outlines, changes, small, "Reports", 19, dots=changes > 15)
    plots.group_map(outlines, (changes > 0) + 1, large)
    figure.canvas.draw()
    assert visible_names(large) == list(outlines.index)
    named = visible_names(small)
    assert 3 <= len(named) < 20 and named == list(outlines.index[::-1][: len(named)])
    shades, dots = small.collections
    fall, rise = shades.to_rgba(np.array([-19, 19]))[:, :3]
    assert np.allclose([fall, rise], [to_rgb(plots.FALL), to_rgb(plots.RISE)])
    assert len(dots.get_offsets()) == 2
    with pytest.raises(lrmar.InputError, match="no outline for 'Atlantis'"):
        plots.value_map(outlines, changes, small, "Reports", labels=["Atlantis"])
    plt.close(figure)


def test_the_heatmap_dots_the_clear_entries(fit):
    A = summarise(fit.posterior.A)
    figure, ax = plt.subplots()
    dots = plots.heatmap(A["mean"], ax, "mean", A.clear).collections[0].get_offsets()
    assert np.array_equal(dots[:, ::-1], np.argwhere(A.clear.values))
    assert notebook.picture(figure, "alt").data.startswith(b"\x89PNG")
    assert ax.get_yticklabels()[0].get_text() == AWKWARD[0]


def test_results_are_shared_only_for_the_same_call(tmp_path, monkeypatch):
    calls, counts = [], lrmar.simulate(30, 3, 3).counts

    def work(counts, model, progress):
        calls.append(model)
        return len(calls)

    first, second = (lrmar.Model(errors="car", neighbours=[("a", x)]) for x in "bc")
    monkeypatch.setenv("LRMAR_SCRATCH", str(tmp_path))
    cases = [(counts, first), (counts.copy(), first), (counts, second), (counts + 1, first)]
    assert [shared(work, *case) for case in cases] == [1, 1, 2, 3]
    monkeypatch.delenv("LRMAR_SCRATCH")
    assert shared(work, counts, first) == 4


def test_a_study_takes_its_parameters_and_writes_its_tables(tmp_path):
    ranks = {"rank_a": 2, "rank_b": 1}
    study = Study({"data": "toronto", "end": "2019-12", "results": tmp_path, "np": np} | ranks)
    assert study.counts.shape == (72, 10, 20) and study.ranks == (2, 1) and not study.is_chicago
    study.save("table", pd.Series([1.5], pd.Index(["=SUM(A1)"], name="area"), name="x"))
    assert (tmp_path / "table.csv").read_text() == "area,x\n'=SUM(A1),1.5\n"
