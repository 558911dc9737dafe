"""Communities of high modularity, by the Louvain method (Blondel et al., 2008). Nothing in it is random."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Rows, Singles, add_up

SWEEPS = 6


def find_communities(neighbours: Rows, weights: Singles, resolution: float) -> Rows:
    """Each point's community, numbered from 0."""
    count = len(neighbours)
    firsts = np.repeat(np.arange(count, dtype=np.int32), neighbours.shape[1])
    seconds, strengths = neighbours.flatten(), weights.astype(np.float64).ravel()
    degrees = add_up(firsts, strengths, count) + add_up(seconds, strengths, count)
    targets, shares = np.empty(2 * len(firsts), np.int32), np.empty(2 * len(firsts))
    penalty, links = resolution / max(float(degrees.sum()), 1e-30), len(firsts)
    communities = np.arange(count, dtype=np.int32)
    while True:
        starts, homes = np.zeros(count + 2, np.int32), np.arange(count, dtype=np.int32)
        _list_links(firsts[:links], seconds, strengths, starts, targets, shares)
        _move_nodes(starts, targets, shares, degrees, penalty, homes, degrees.copy(), np.zeros(count))
        left, links = _contract(homes, np.full(count, NONE, np.int32), firsts[:links], seconds, strengths)
        communities = homes[communities]
        if left == count:
            return communities
        count, degrees = left, add_up(homes, degrees)


@kernel
def _list_links(
    firsts: Rows, seconds: Rows, strengths: Floats, starts: Rows, targets: Rows, shares: Floats
) -> None:
    """List the links at both their ends: those of node i from `starts[i]` to `starts[i + 1]`."""
    for link in range(len(firsts)):
        starts[firsts[link] + 2] += 1
        starts[seconds[link] + 2] += 1
    for node in range(2, len(starts)):
        starts[node] += starts[node - 1]
    for link in range(len(firsts)):
        for node, other in ((firsts[link], seconds[link]), (seconds[link], firsts[link])):
            targets[starts[node + 1]], shares[starts[node + 1]] = other, strengths[link]
            starts[node + 1] += 1


@kernel
def _move_nodes(
    starts: Rows,
    targets: Rows,
    shares: Floats,
    degrees: Floats,
    penalty: float,
    homes: Rows,
    volumes: Floats,
    pulls: Floats,
) -> None:
    """Move each node to the neighbouring community where it adds most modularity, until few move."""
    for _ in range(SWEEPS):
        moved = 0
        for node in range(len(homes)):
            for place in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
                pulls[np.uint32(homes[np.uint32(targets[place])])] += shares[place]
            best, cost = np.uint32(homes[node]), penalty * degrees[node]
            volumes[best] -= degrees[node]
            most = pulls[best] - cost * volumes[best]
            for place in range(np.uint32(starts[node]), np.uint32(starts[node + 1])):
                home = np.uint32(homes[np.uint32(targets[place])])
                gain, pulls[home] = pulls[home] - cost * volumes[home], 0.0
                if gain > most:
                    best, most = home, gain
            volumes[best] += degrees[node]
            moved += best != homes[node]
            homes[node] = best
        if moved <= len(homes) // 100:
            return


@kernel
def _contract(homes: Rows, numbers: Rows, firsts: Rows, seconds: Rows, strengths: Floats) -> tuple[int, int]:
    """Number the communities, and keep only the links between them. Return how many of each there are."""
    count = links = 0
    for node in range(len(homes)):
        if numbers[homes[node]] == NONE:
            numbers[homes[node]] = count
            count += 1
        homes[node] = numbers[homes[node]]
    for link in range(len(firsts)):
        first, second = homes[firsts[link]], homes[seconds[link]]
        firsts[links], seconds[links], strengths[links] = first, second, strengths[link]
        links += first != second
    return count, links
