"""The Louvain method on a matrix, against NetworkX's on a graph."""

import networkx as nx
import numpy as np
import pytest

from lrmar.analysis.communities import communities


@pytest.mark.parametrize("density", [0.1, 0.4, 1])
@pytest.mark.parametrize("nodes", [2, 9, 40])
def test_the_groups_are_those_of_networkx(nodes, density):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        linked = rng.random((nodes, nodes)) < density
        linked[0, 1] = True
        weights = np.triu(linked * rng.exponential(size=linked.shape), 1)
        weights += weights.T
        graph = nx.from_numpy_array(weights)
        expected = nx.community.louvain_communities(graph, seed=seed)
        groups, modularity = communities(weights, seed)
        assert [set(np.flatnonzero(groups == g)) for g in range(groups.max() + 1)] == expected
        assert modularity == pytest.approx(nx.community.modularity(graph, expected))


def test_a_ring_whose_moves_all_tie_is_cut_into_arcs():
    groups, modularity = communities(nx.to_numpy_array(nx.cycle_graph(12)), 0)
    assert (groups != np.roll(groups, 1)).sum() == groups.max() + 1
    assert modularity > 0.35
