"""A summary's stored form, and the checks that keep compiled code from running on impossible values."""

import math

from edm_core._numba.jit import kernel
from edm_core.arrays import NONE
from edm_core.parameters import Parameters
from edm_core.scalars import Scalars, StoredScalars
from edm_core.spaces.space import Space
from edm_core.state import Reader, Section, require
from edm_core.states.memory import Memory
from edm_core.states.tracker import pack_tracker, read_tracker
from edm_core.stories.archive import Archive
from edm_core.summary.alarm import OutlierAlarm
from edm_core.summary.captions import Captions
from edm_core.summary.cells import INACTIVE, NO_REACH, CellCounts, Cells, is_active, outweighs, pack_cells
from edm_core.summary.clock import StreamClock
from edm_core.summary.leaps import Leaps
from edm_core.summary.rules import Lengths
from edm_core.summary.sample import Sample
from edm_core.summary.spreads import pack_spreads, read_spreads
from edm_core.summary.summary import Summary
from edm_core.summary.ticks import Ticks
from edm_core.summary.tree import unlink


def summary_scalars(summary: Summary) -> list[Scalars]:
    leaps = [] if summary.leaps.is_blank else [summary.leaps]
    return [summary.clock, summary.counts, summary.lengths, summary.ticks, summary.alarm, *leaps]


def pack_summary(summary: Summary) -> list[Section]:
    summary.thin_sample()
    archive, captions = summary.archive, summary.captions
    return [
        *pack_cells(summary.cells, summary.counts),
        *summary.space.sections(summary.count),
        *(summary.sample.sections(summary.clock.points, summary.count) if summary.sample else ()),
        pack_spreads(summary.spreads),
        *summary.memory.sections(),
        *pack_tracker(summary.tracker),
        bytes([bool(archive), bool(captions)]),
        *(archive.sections(summary.count) if archive else ()),
        *(captions.sections() if captions else ()),
    ]


def read_summary(
    reader: Reader,
    space: Space,
    parameters: Parameters,
    stored: StoredScalars,
    counts: CellCounts,
    cells: Cells,
    clusters: int,
    has_sample: bool,
) -> Summary:
    """The reader is at the section after the cells. `clusters` is the number of live ones."""
    clock, take, count, capacity = stored.take(StreamClock), stored.take, counts.used, len(cells.weight)
    require(_is_sound_tree(cells, counts, clock, clusters), "its cells do not form a tree of known clusters")
    space.restore(reader, count, capacity)
    summary = Summary(space, cells, clock, counts, take(Lengths), take(Ticks), take(OutlierAlarm))
    summary.leaps, width = take(Leaps), space.width
    require(summary.ticks.suits(clock), "its next tick is impossible")
    require(summary.alarm.outliers <= clock.points, "it has more outliers than points")
    if has_sample:
        require(width, "texts have no sample")
        summary.sample = Sample.restore(reader, width, clock, count)
        unlink(cells.delta, cells.parent)  # format 2 kept the tree up
    if reader.version < 3:
        return summary
    summary.spreads = read_spreads(reader, width)
    summary.memory = Memory.restore(reader, width, clock.points)
    summary.tracker = read_tracker(reader, summary.memory)
    require(not summary.tracker or summary.sample, "its sample is missing")
    require(len(flags := reader.raw()) == 2, "a section has the wrong size")
    has_archive, has_captions = flags
    require(not (has_archive if width else has_captions), "its texts are impossible")
    if has_archive:
        summary.archive = Archive.restore(reader, count, capacity, clock.points)
        summary.memory.adopt(summary.archive.returned, [])
    if has_captions:
        summary.captions = Captions(parameters.stop_words)
        summary.captions.restore(reader, count)
    return summary


@kernel
def _is_sound_tree(cells: Cells, counts: CellCounts, clock: StreamClock, clusters: int) -> bool:
    """Every link leads to a denser active cell, so following links ends, and stays within the arrays."""
    active = 0
    for cell in range(counts.used):
        weight, parent = cells.weight[cell], cells.parent[cell]
        if not (
            0 <= weight < 1e60 and cells.seen[cell] <= clock.now and NO_REACH <= cells.reach[cell] < math.inf
        ):
            return False
        if not NONE <= cells.cluster[cell] < clusters:
            return False
        active += is_active(cells, cell)
        if parent == NONE:
            if cells.delta[cell] != INACTIVE and cells.delta[cell] != math.inf:
                return False
        elif not (
            0 <= parent < counts.used
            and 0 <= cells.delta[cell] < 1e30
            and is_active(cells, parent)
            and outweighs(cells.weight[parent], parent, weight, cell)
        ):
            return False
    return bool(active == counts.active)
