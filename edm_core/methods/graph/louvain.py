"""Communities of high modularity, by the Louvain method (Blondel et al., 2008). Nothing in it is random."""

import numpy as np

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE, Floats, Rows, Singles

SWEEPS = 6


def find_communities(neighbours: Rows, weights: Singles, ranks: int, resolution: float) -> Rows:
    """Each point's community, numbered from 0, by the links to its first `ranks` neighbours."""
    count, ranks = len(neighbours), min(ranks, neighbours.shape[1])
    links = count * ranks
    ends, strengths, degrees = np.empty((2, links), np.int32), np.empty(links), np.zeros(count)
    penalty = resolution / max(_start(neighbours, weights, ranks, ends, strengths, degrees), 1e-30)
    targets, shares = np.empty(2 * links, np.int32), np.empty(2 * links)
    communities, starts, homes = np.arange(count, dtype=np.int32), *np.empty((2, count + 2), np.int32)
    volumes, pulls = np.empty(count), np.zeros(count)
    while True:
        _list_links(ends, strengths, links, starts[: count + 2], targets, shares)
        _move_nodes(starts, targets, shares, degrees, penalty, homes[:count], volumes, pulls)
        left, links = _contract(homes[:count], starts, ends, strengths, links, degrees, communities)
        if left == count:
            return communities
        count = left


@kernel
def _start(
    neighbours: Rows, weights: Singles, ranks: int, ends: Rows, strengths: Floats, degrees: Floats
) -> float:
    """Fill in the links and the degrees, and return the sum of those."""
    total = 0.0
    for link in range(len(strengths)):
        node, rank = link // ranks, link % ranks
        ends[0, link], ends[1, link], strengths[link] = node, neighbours[node, rank], weights[node, rank]
        degrees[node] += strengths[link]
        degrees[ends[1, link]] += strengths[link]
        total += 2 * strengths[link]
    return total


@kernel
def _list_links(
    ends: Rows, strengths: Floats, links: int, starts: Rows, targets: Rows, shares: Floats
) -> None:
    """List the links at both their ends: those of node i from `starts[i]` to `starts[i + 1]`."""
    for node in range(len(starts)):
        starts[node] = 0
    for link in range(links):
        starts[ends[0, link] + 2] += 1
        starts[ends[1, link] + 2] += 1
    for node in range(2, len(starts)):
        starts[node] += starts[node - 1]
    for link in range(links):
        for side in range(2):
            place = starts[ends[side, link] + 1]
            targets[place], shares[place] = ends[1 - side, link], strengths[link]
            starts[ends[side, link] + 1] += 1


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
    for node in range(len(homes)):
        homes[node], volumes[node] = node, degrees[node]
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
def _contract(
    homes: Rows, numbers: Rows, ends: Rows, strengths: Floats, links: int, degrees: Floats, communities: Rows
) -> tuple[int, int]:
    """Make nodes of the communities, and keep only the links between them. Count both."""
    count = kept = 0
    for node in range(len(homes)):
        numbers[node] = NONE
    for node in range(len(homes)):
        if numbers[homes[node]] == NONE:
            numbers[homes[node]] = count
            count += 1
        homes[node] = numbers[homes[node]]
        degree, degrees[node] = degrees[node], 0.0
        degrees[homes[node]] += degree  # no community has a higher number than its nodes
    for link in range(links):
        first, second = homes[ends[0, link]], homes[ends[1, link]]
        ends[0, kept], ends[1, kept], strengths[kept] = first, second, strengths[link]
        kept += first != second
    for point in range(len(communities)):
        communities[point] = homes[communities[point]]
    return count, kept
