"""One pass through a table, keeping each column as small codes for its different spellings."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from lrmar.data.reading import dates, limits, values
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.table import Block, Table, no_table

NO_ID = -1

_GATHERED_CELLS = 300_000


class Column(NamedTuple):
    """Row i of the column reads `texts[codes[i]]`."""

    codes: np.ndarray
    texts: list[str]

    def marks(self, test: Callable[[str], object] = values.tidy) -> np.ndarray:
        """Mark the cells that pass a test: by default, those that are not blank."""
        flags = np.array([bool(test(text)) for text in self.texts], dtype=bool)
        if flags.all() or not flags.any():
            return np.full(self.codes.shape, flags.all())
        return flags[self.codes]


class Scan(NamedTuple):
    """The `columns` of dates and labels and the `others`, by position, and the `counts`.

    The codes of `counts` have a column for each column of counts, since all share their spellings.
    `identity` is a row's id or, in a table of counts, a digest of its full time and its details.
    """

    columns: dict[int, Column]
    others: dict[int, Column]
    counts: Column
    identity: np.ndarray | None
    rows: int


def scan(table: Table, layout: Layout) -> Scan:
    """Read the columns that `layout` uses, stopping as soon as a limit is passed."""
    labels = {"category": layout.category, "area": layout.area}
    keys = [j for j in (*layout.time, *labels.values(), layout.fbi_code) if j is not None]
    others = [*layout.splits, *layout.unread, *chain(*layout.parents.values())]
    groups = list(dict.fromkeys([*((j,) for j in keys + others), layout.counts]))
    spellings = dict.fromkeys(groups, pa.array([], pa.string()))
    codes: dict[tuple[int, ...], list[np.ndarray]] = {group: [] for group in groups}
    id = layout.likely_id if layout.id is None else layout.id
    wanted = list(dict.fromkeys(chain(*groups, layout.details, [] if id is None else [id])))
    identities, rows = [], 0
    for block in _read_ahead(table.blocks(wanted)):
        cells = dict(zip(wanted, block, strict=True))
        size = len(block[0])
        rows += size
        limits.check(table.name, rows * max(len(layout.counts), 1), "reports or counts")
        without_time_of_day = dates.from_stamps if layout.stamps else _without_clock
        for group, known in spellings.items():
            new = [without_time_of_day(cells[j]) if j in layout.time else cells[j] for j in group]
            # Codes go by first appearance, so the spellings met before keep theirs.
            encoded = pa.concat_arrays([known, *new]).dictionary_encode()
            spellings[group] = encoded.dictionary
            smallest = np.min_scalar_type(len(encoded.dictionary))
            found = encoded.indices.to_numpy()[len(known) :].astype(smallest)
            codes[group].append(found.reshape(len(group), size).T)
        for role, at in labels.items():
            if at is not None:
                limits.check_labels(role, len(spellings[at,]), limits.SPELLINGS_PER_LABEL)

        if id is not None:
            identities.append(_ids(cells[id]))
        elif layout.counts:
            digest = np.zeros(size, dtype=np.int64)
            for j in (*layout.time, *layout.details):
                digest = digest * 31 + _digests(cells[j])
            identities.append(digest)
    if not rows:
        raise no_table(table.name)

    def column(j: int) -> Column:
        return Column(np.concatenate(codes[j,]).ravel(), spellings[j,].to_pylist())

    counts = Column(np.concatenate(codes[layout.counts]), spellings[layout.counts].to_pylist())
    identity = np.concatenate(identities) if identities else None
    return Scan(
        {j: column(j) for j in keys}, {j: column(j) for j in others}, counts, identity, rows
    )


def _read_ahead(blocks: Iterator[Block]) -> Iterator[Block]:
    """Gather small blocks into large ones, on another core, while the last is being encoded."""

    def gather() -> Block:
        gathered, cells = [], 0
        while cells < _GATHERED_CELLS and (block := next(blocks, None)):
            gathered.append(block)
            cells += len(block[0]) * len(block)
        return [pa.concat_arrays(pieces) for pieces in zip(*gathered, strict=True)]

    with ThreadPoolExecutor(1) as worker:
        coming = worker.submit(gather)
        while block := coming.result():
            coming = worker.submit(gather)
            yield block


def _without_clock(cells: pa.Array) -> pa.Array:
    """Cut off times of day, which leaves thousands of spellings instead of millions."""
    to_the_hour = pc.list_element(pc.split_pattern(cells, ":", max_splits=1), 0)
    timed = pc.less(pc.binary_length(to_the_hour), pc.binary_length(cells))
    return pc.if_else(timed, pc.ascii_rtrim(to_the_hour, "0123456789"), cells)


def _digests(cells: pa.Array) -> np.ndarray:
    encoded = cells.dictionary_encode()
    keys = np.array([*map(values.label_key, encoded.dictionary.to_pylist())], dtype=object)
    return pd.util.hash_array(keys, categorize=False).view(np.int64)[encoded.indices.to_numpy()]


def _ids(cells: pa.Array) -> np.ndarray:
    """Number the ids: by their value if they are whole numbers, else by a 64-bit digest."""
    cells = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.ends_with(cells, ".0")).as_py():
        cells = pc.replace_substring_regex(cells, r"^(\d+)\.0$", r"\1")
    whole = pc.and_(pc.ascii_is_decimal(cells), pc.less(pc.binary_length(cells), 19))
    ids = pc.if_else(whole, cells, "0").cast(pa.int64()).to_numpy().copy()
    if pc.all(whole).as_py():
        return ids
    others = pc.utf8_upper(cells.filter(pc.invert(whole)))
    digests = pd.util.hash_array(others.to_numpy(zero_copy_only=False), categorize=False)
    # Excel rounds a long id to 1.23E+15, which then identifies nothing.
    blank = pc.match_substring_regex(others, r"^(|NA|#?N/A|NAN|NULL|NONE|-|\d[.,]\d+E\+\d+)$")
    ids[~np.asarray(whole)] = np.where(np.asarray(blank), NO_ID, digests.view(np.int64))
    return ids
