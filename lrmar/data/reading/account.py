"""What to tell the user: the rows that were dropped, the doubts, and the remedies."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from lrmar.data.ledger import Entry


def option(name: str, value: str = "") -> str:
    """Spell an option for both Python and the command line."""
    flag = "--" + name.replace("_", "-")
    return f'`{name}="{value}"` / `{flag} {value}`' if value else f"`{name}=` / `{flag}`"


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few of `items`."""
    texts = [repr(str(item)[:60]) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def starts_row(entries: pd.DataFrame) -> np.ndarray:
    """Mark the first entry from each source row. A row of a wide table gives several."""
    row, file = entries["row"].to_numpy(), entries["file"].to_numpy()
    first = np.ones(len(entries), dtype=bool)
    first[1:] = (row[1:] != row[:-1]) | (file[1:] != file[:-1])
    return first


class Account:
    """Collects the ledger's lines for dropped rows, and the sentences of the one warning."""

    def __init__(self) -> None:
        self.dropped: dict[str, Entry] = {}
        self.notes: list[str] = []
        self._asked_for: set[str] = set()

    def note(self, sentence: str) -> None:
        """Tell the user of something doubtful."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def lose(self, reason: str, rows: int, reports: int, *, warn: bool = True) -> None:
        """Record rows and reports that will not be in the tensor."""
        before = self.dropped.get(reason, Entry("dropped", reason, 0, 0))
        self.dropped[reason] = Entry(
            "dropped", reason, (before.rows or 0) + rows, before.reports + reports
        )
        if not warn:
            self._asked_for.add(reason)

    def drop(
        self, entries: pd.DataFrame, mask: np.ndarray | pd.Series, reason: str, *, warn: bool = True
    ) -> pd.DataFrame:
        """Remove and record the masked entries. A row is dropped when none of it is left."""
        mask = np.asarray(mask)
        if not mask.any():
            return entries
        left = entries[~mask]
        rows = starts_row(entries).sum() - starts_row(left).sum()
        self.lose(reason, int(rows), int(entries["count"][mask].clip(lower=0).sum()), warn=warn)
        return left

    def warning(self) -> str:
        """Say everything that the user did not ask for; "" if there is nothing."""
        losses = [
            f"{entry.reason} (rows: {entry.rows:,}, reports: {entry.reports:,})"
            for entry in self.dropped.values()
            if entry.reason not in self._asked_for
        ]
        if not losses:
            return " ".join(self.notes)
        ending = "`lrmar.accounting` has the full account."
        return " ".join([f"Dropped: {'; '.join(losses)}.", *self.notes, ending])
