import numpy as np

from edm_core._numba.jit import kernel
from edm_core.state import Reader, pack
from edm_core.summary.cells import (
    BLANK,
    CellCounts,
    blank_cells,
    capacity_for,
    keep_cells,
    pack_cells,
    read_cells,
)


def numbered_cells(count):
    cells = blank_cells(capacity_for(count))
    for place, column in enumerate(cells):
        column[:count] = np.arange(count) + place
    return cells


@kernel
def keep(cells, counts, kept):
    keep_cells(cells, counts, kept, len(kept))


def test_every_column_moves_with_its_cell_and_turns_blank_behind_the_last():
    cells, counts, kept = numbered_cells(40), CellCounts(used=40), np.array([0, 3, 4, 39], np.int32)
    keep(cells, counts, kept)
    assert counts.used == 4
    for place, (column, blank) in enumerate(zip(cells, BLANK, strict=True)):
        assert (column[:4] == kept + place).all() and (column[4:] == blank).all()


def test_cells_come_back_aligned_with_blank_room_to_grow():
    for count in (0, 1, 33):
        cells = numbered_cells(count)
        restored = read_cells(Reader(pack(pack_cells(cells, CellCounts(used=count)))), count)
        for column, old in zip(restored, cells, strict=True):
            assert column.dtype == old.dtype and column.flags.behaved and column.tolist() == old.tolist()
