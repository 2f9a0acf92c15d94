"""Community detection by the Louvain method (Blondel and others, 2008), on a matrix of weights.

In a network of partial correlations nearly every pair is linked, so a matrix is far quicker than
NetworkX's lists of neighbours. For one seed the two visit the nodes in the same order, and find
the same groups unless two moves tie exactly.
"""

from random import Random

import numpy as np

from lrmar.model.linalg import Array

# The search ends when a round raises the modularity by no more than this.
THRESHOLD = 1e-7
# A move must gain more than rounding error, or a node could go back and forth for ever.
LEAST_GAIN = 1e-14


def _merged(weights: Array, groups: Array) -> Array:
    """Return the weights between groups. The diagonal counts each link within a group twice."""
    member = np.eye(groups.max() + 1)[groups]
    return member.T @ weights @ member


def _modularity(merged: Array) -> float:
    """Return the share of the weight that lies within groups, less the share expected by chance."""
    shares = merged / merged.sum()
    return float(shares.trace() - (shares.sum(axis=1) ** 2).sum())


def _move_nodes(weights: Array, rng: Random) -> Array:
    """Start each node alone, and move it to the linked group that gains most, until none moves."""
    n, shares = len(weights), weights / weights.sum()
    strength = shares.sum(axis=1)
    np.fill_diagonal(shares, 0)
    groups, group_strength, order = np.arange(n), strength.copy(), list(range(n))
    rng.shuffle(order)
    moved = True
    while moved:
        moved = False
        for node in order:
            own = groups[node]
            group_strength[own] -= strength[node]
            links = np.bincount(groups, shares[node], n)
            gains = links - strength[node] * group_strength
            staying = gains[own]
            gains[links == 0] = -np.inf
            best = gains.argmax()
            if gains[best] > staying + LEAST_GAIN:
                groups[node], moved = best, True
            group_strength[groups[node]] += strength[node]
    return np.unique(groups, return_inverse=True)[1]


def communities(weights: Array, seed: int) -> tuple[Array, float]:
    """Run the Louvain method once: move nodes, merge each group into one node, and repeat.

    Args:
        weights: Symmetric, not negative and not all zero, with a diagonal of zeros.
        seed: It decides the order in which the nodes are visited.

    Returns:
        Each node's group, numbered from 0, and the modularity of that grouping.
    """
    rng, groups, before = Random(seed), np.arange(len(weights)), _modularity(weights)
    while True:
        joined = _move_nodes(weights, rng)
        groups, weights = joined[groups], _merged(weights, joined)
        modularity = _modularity(weights)
        if modularity - before <= THRESHOLD:
            return groups, modularity
        before = modularity
