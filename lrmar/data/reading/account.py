"""What to tell the user: the rows that were dropped, the doubts, and the questions."""

import os
import shlex
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from lrmar.data.ledger import Entry
from lrmar.data.reading import limits

PLACEHOLDER = "<choose>"
# While one of these is open, what seems to follow from the dates and the counts may not.
_FOUNDATIONS = {"time", "date_order", "count"}


def option(name: str, value: str = "") -> str:
    """Spell an option for both Python and the command line."""
    flag = "--" + name.replace("_", "-")
    return f'`{name}="{value}"` / `{flag} {value}`' if value else f"`{name}=` / `{flag}`"


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few of `items`."""
    texts = [repr(str(item)[:60]) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def described(different: Iterable[str]) -> str:
    """Describe a candidate by its number of different values, and two of them."""
    texts = list(dict.fromkeys(different))
    examples = listing(texts[:2])
    if len(texts) < 2:
        return f"1 distinct value, {examples}" if texts else "no values"
    return f"{len(texts):,} distinct values, such as {examples}"


def starts_row(entries: pd.DataFrame) -> np.ndarray:
    """Mark the first entry from each source row. A row of a wide table gives several."""
    row, file = entries["row"].to_numpy(), entries["file"].to_numpy()
    first = np.ones(len(entries), dtype=bool)
    first[1:] = (row[1:] != row[:-1]) | (file[1:] != file[:-1])
    return first


@dataclass
class TableReading:
    """One table's `columns`: for each part, such as "time" or "summed over", what played it."""

    name: str
    encoding: str = ""
    columns: dict[str, str] = field(default_factory=dict)


class Question(NamedTuple):
    """What an option must settle. `choices` describes its possible values, best first."""

    option: str
    text: str
    choices: dict[str, str]
    settled: bool = False  # the file shows that the first choice is the right one


class StoppedError(Exception):
    """Ends the reading once there is nothing more to learn. The account holds the causes."""


class Account:
    """Collects the ledger's lines for dropped rows, the one warning, and the one refusal.

    A question does not stop the reading. It goes on with the best candidate, so that every cause
    is found at once, but that candidate is never written into the command that is offered.
    """

    def __init__(self) -> None:
        self.dropped: dict[str, Entry] = {}
        self.notes: list[str] = []
        self.confirmed: list[str] = []
        self.tables: list[TableReading] = []
        self.causes: dict[str, Question | None] = {}  # None where no option is the remedy
        self.stated: dict[str, pd.DataFrame] = {}  # the tables' own totals, by where they stand
        self._asked_for: set[str] = set()

    def questions(self) -> dict[str, Question]:
        """Return the question about each option: one that the file settles, if there is one."""
        asked = [question for question in self.causes.values() if question]
        return {q.option: q for q in asked} | {q.option: q for q in asked if q.settled}

    def ask(self, name: str, text: str, choices: dict[str, str]) -> None:
        """Record a question that the file leaves open, unless that option is in question."""
        if name not in self.questions():
            self.causes[text] = Question(name, text, choices)

    def settle(self, name: str, text: str, value: str) -> None:
        """Record a cause of refusal to which the file shows that `value` is the one remedy."""
        for cause, question in list(self.causes.items()):
            if question and question.option == name and not question.settled and name != "gaps":
                del self.causes[cause]
        sure = all(q.settled for q in self.questions().values() if q.option in _FOUNDATIONS)
        self.causes[text] = Question(name, text, {value: "as the data suggest"}, sure)

    def fault(self, cause: str) -> None:
        """Record a cause of refusal that only a change to the file removes."""
        self.causes.setdefault(cause)
        if len(self.causes) >= limits.CAUSES:
            raise StoppedError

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

    def losses(self) -> list[str]:
        """Describe what was dropped without being asked for."""
        return [
            f"{entry.reason} (rows: {entry.rows:,}, reports: {entry.reports:,})"
            for entry in self.dropped.values()
            if entry.reason not in self._asked_for
        ]

    def warning(self) -> str:
        """Say everything that the user did not ask for; "" if there is nothing."""
        if not (losses := self.losses()):
            return " ".join(self.notes)
        ending = "`lrmar.accounting` has the full account."
        return " ".join([f"Dropped: {'; '.join(losses)}.", *self.notes, ending])

    def refusal(self, sources: Sequence[object], given: Mapping[str, object]) -> str:
        """List every cause. If options remove them all, end with a command that has those."""
        lines = [f"There are {len(self.causes)} things to settle."] * (len(self.causes) > 1)
        for number, (cause, question) in enumerate(self.causes.items(), 1):
            lines.append(f"{number}. {cause}" if len(self.causes) > 1 else cause)
            if question and not question.settled:
                lines += [f"     {value!r}: {what}" for value, what in question.choices.items()]
        if all(self.causes.values()):
            answers = {
                name: next(iter(question.choices)) if question.settled else PLACEHOLDER
                for name, question in self.questions().items()
            }
            lead = f"Replace each {PLACEHOLDER}, and" if PLACEHOLDER in answers.values() else "Then"
            lines += [f"{lead} check the result with:", _command(sources, {**given, **answers})]
        return "\n".join(lines)


def _command(sources: Sequence[object], options: Mapping[str, object]) -> str:
    """Write a reading as a shell command, or in Python if some of the data are not in files."""
    paths = [os.fspath(path) for path in sources if isinstance(path, str | os.PathLike)]
    if len(paths) < len(sources):
        arguments = "".join(f", {name}={value!r}" for name, value in options.items())
        return f"  lrmar.read_counts(data{arguments})"
    safe = [f"./{path}" if path[:1] == "-" else path for path in paths]
    return command_line(["inspect", *safe], options)


def command_line(arguments: Sequence[str], options: Mapping[str, object]) -> str:
    """Write `lrmar` with some arguments and reading options, quoted for this system's shell."""
    words = ["lrmar", *arguments]
    for name, value in options.items():
        text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
        flag = "--" + name.replace("_", "-")
        words += [f"{flag}={text}"] if text[:1] == "-" else [flag, text]
    return "  " + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))
