"""The record of how tables were read, which travels with their counts."""

import json
import textwrap
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field

import xarray as xr

from lrmar.data.reading.account import Question, TableReading, listing
from lrmar.errors import InputError


@dataclass
class Reading:
    """How `read_counts` read its tables. Print it for the whole record.

    It is false if the counts did not come from a table, as with the bundled cities.
    """

    tables: list[TableReading] = field(default_factory=list)
    first: str = ""
    last: str = ""
    months: int = 0
    total: int = 0
    missing: int = 0
    categories: list[str] = field(default_factory=list)
    areas: list[str] = field(default_factory=list)
    dropped: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    confirmed: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.tables)

    def short(self) -> str:
        """Summarise the reading.

        Returns:
            Two lines: which columns were used, and what they came to.
        """
        if not self.tables:
            return self._extent()
        table, others = self.tables[0], len(self.tables) - 1
        parts = [f"{part} {what}" for part, what in table.columns.items() if part != "ignored"]
        name = table.name + (f" ({table.encoding})" if table.encoding else "")
        more = f" and {_some(others, 'other table', 'other tables')}" if others else ""
        return f"Read {name}{more}: {'; '.join(parts)}.\n{self._extent()}"

    def __str__(self) -> str:
        lists = {"Doubtful": self.doubts, "Dropped": self.dropped, "Confirmed": self.confirmed}
        blocks = [
            "\n".join([heading, *(_wrapped(item, "  - ") for item in items)])
            for heading, items in lists.items()
            if items
        ]
        for table in self.tables:
            rows = ({"encoding": table.encoding} if table.encoding else {}) | table.columns
            lines = (_wrapped(what, f"  {part:<13}") for part, what in rows.items())
            blocks.append("\n".join([table.name, *lines]))
        if self.months:
            labels = {"categories": self.categories, "areas": self.areas}
            lines = (_wrapped(listing(v, 12), f"  {k:<13}") for k, v in labels.items())
            blocks.append("\n".join([self._extent(), *lines]))
        return "\n\n".join(blocks)

    def _extent(self) -> str:
        missing = f", with {_some(self.missing, 'cell', 'cells')} missing" if self.missing else ""
        return (
            f"{_some(self.total, 'report', 'reports')} from {self.first} to {self.last}: "
            f"{_some(self.months, 'month', 'months')}, "
            f"{_some(len(self.categories), 'category', 'categories')} and "
            f"{_some(len(self.areas), 'area', 'areas')}{missing}."
        )


class Refusal(InputError):
    """Tables that were not read: what had been worked out about them, and what had not."""

    def __init__(
        self, message: str, reading: Reading | None = None, questions: Iterable[Question] = ()
    ) -> None:
        super().__init__(message)
        self.reading, self.questions = reading or Reading(), list(questions)


def reading(counts: xr.DataArray) -> Reading:
    """Say how counts were read: the doubts, the part of each column, the span and the labels.

    Args:
        counts: Counts from `read_counts`. Slicing them afterwards does not change the record.

    Returns:
        The record, to print. For other counts it has only their span, labels and total.
    """
    if "reading" not in counts.attrs:
        return measure(counts)
    fields = json.loads(counts.attrs["reading"])
    return Reading(**fields | {"tables": [TableReading(**table) for table in fields["tables"]]})


def measure(counts: xr.DataArray) -> Reading:
    """Start a record with the span, labels and total of `counts`."""
    months = counts.get_index("time")
    return Reading(
        first=str(months[0])[:7],
        last=str(months[-1])[:7],
        months=len(months),
        total=int(counts.sum()),
        missing=int(counts.isnull().sum()),
        categories=list(map(str, counts["category"].values)),
        areas=list(map(str, counts["area"].values)),
    )


def attach(counts: xr.DataArray, record: Reading) -> xr.DataArray:
    """Attach the record to `counts`, as text so that it survives saving."""
    return counts.assign_attrs(reading=json.dumps(asdict(record)))


def _some(number: int, one: str, several: str) -> str:
    return f"{number:,} {one if number == 1 else several}"


def _wrapped(text: str, lead: str) -> str:
    indent = " " * len(lead)
    return textwrap.fill(
        text, 79, initial_indent=lead, subsequent_indent=indent, break_on_hyphens=False
    )
