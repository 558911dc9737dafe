"""How the short distances around each cell grow when the features take other units."""

import numpy as np

from edm_core.arrays import NONE, Floats, Singles, add_up, median
from edm_core.summary.cells import Cells
from edm_core.summary.sample import Columns


def measure_growth(
    cells: Cells, seeds: Singles, sample: Columns | None, stretch: Floats
) -> tuple[Floats, float]:
    """Each cell's factor, and the usual one, if each coordinate is multiplied by its place in `stretch`.

    A cluster may be flat along the very features that are stretched, so each has its own factor. It comes
    from the links of the tree within the cluster, and from the offsets of sampled points from their seeds.
    """
    owners = np.flatnonzero((cells.parent != NONE) & (cells.label == cells.label[cells.parent]))
    offsets = seeds[owners] - seeds[cells.parent[owners]]
    if sample:
        housed = sample.homes != NONE
        owners = np.append(owners, sample.homes[housed])
        offsets = np.concatenate([offsets, sample.coordinates[housed] - seeds[sample.homes[housed]]])
    squares = offsets.astype(np.float64) ** 2
    labels, groups = np.unique(cells.label, return_inverse=True)
    before = add_up(groups[owners], squares.sum(axis=1), len(labels))
    after = add_up(groups[owners], (squares * stretch**2).sum(axis=1), len(labels))
    known = (before > 0) & (after > 0)
    growths = np.sqrt(after / np.where(known, before, 1.0))
    measured = growths[groups][known[groups]]
    usual = median(measured) if len(measured) else float(np.sqrt(np.mean(stretch**2)))
    return np.where(known, growths, usual)[groups], usual
