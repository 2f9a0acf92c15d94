"""Dates, as people spell them. A day is a number: the days since 1 January 1970."""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lrmar.data.reading.account import option
from lrmar.data.reading.values import label
from lrmar.errors import InputError

NO_DAY = np.iinfo(np.int32).min

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_NAMES = "january february march april may june july august september october november december"
_MONTHS = {
    spelling: number
    for number, name in enumerate(_NAMES.split(), 1)
    for spelling in (name, name[:3], name[:4])
}
_FILLER = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|t|m|z|[ap]m|utc")


class Date(NamedTuple):
    """A date as written. If `swappable`, it was all figures, and is held here as month first."""

    year: int
    month: int
    day: int = 1
    swappable: bool = False

    def number(self, day_first: bool = False) -> int:
        """Return the day's number, or NO_DAY if the calendar has no such day."""
        swap = self.swappable and day_first
        month, day = (self.day, self.month) if swap else (self.month, self.day)
        try:
            return datetime.date(self.year, month, day).toordinal() - _EPOCH
        except ValueError:
            return NO_DAY


def month_number(text: str) -> int | None:
    """Return 1 to 12 for an English month name or its abbreviation."""
    return _MONTHS.get(text.strip(" .").casefold())


def parse(text: str) -> Date | None:
    """Read a date or a month, ignoring any time of day that follows it."""
    text = label(text) if text[-2:] in (".0", ",0") else text
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", text.partition(":")[0].casefold())
    tokens = [token for token in tokens if token.isdigit() or not _FILLER.fullmatch(token)]
    if tokens and tokens[0].isdigit() and len(tokens[0]) in (6, 8, 12, 14):
        packed = tokens[0]
        if packed[:2] not in ("18", "19", "20") or (len(packed) == 6 and len(tokens) > 1):
            return None
        tokens[:1] = filter(None, (packed[:4], packed[4:6], packed[6:8]))
    if len(tokens) > 3 and not tokens[3].isdigit():
        return None
    if len(tokens) == 2 and re.fullmatch(r"\d\d-[a-z]+", text.strip().casefold()):
        return None  # 15-Jan is a day without its year as often as it is a month
    return _from_tokens(*tokens[:3]) if len(tokens) > 1 else None


@lru_cache(maxsize=50_000)
def _from_tokens(*tokens: str) -> Date | None:
    kinds = "".join(
        "M" if token in _MONTHS else {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
        for token in tokens
    )
    if "?" in kinds or not all(token in _MONTHS or token.isdecimal() for token in tokens):
        return None
    n = [_MONTHS.get(token) or int(token) for token in tokens]
    if kinds in ("Mn", "nMn", "Mnn", "nnn") and len(tokens[-1]) == 2:
        n[-1] += 1900 if n[-1] > 68 else 2000
        kinds = kinds[:-1] + "Y"
    match kinds:
        case "Yn" | "YM" | "Ynn" | "YMn":
            date = Date(n[0], n[1], *n[2:3])  # type: ignore[arg-type]
        case "nY" | "MY":
            date = Date(n[1], n[0])
        case "nMY":
            date = Date(n[2], n[1], n[0])
        case "MnY" | "nnY":
            date = Date(n[2], n[0], n[1], swappable=kinds == "nnY")
        case _:
            return None
    return date if max(date.number(False), date.number(True)) != NO_DAY else None


def parse_days(texts: Sequence[str], order: str | None, name: str) -> np.ndarray:
    """Number the different dates of one table, which must agree on the order of day and month."""
    dates = [parse(text) for text in texts]
    unclear = {
        date: text.strip()
        for date, text in zip(dates, texts, strict=True)
        if date and date.swappable
    }
    proof = {"dmy": [text for date, text in unclear.items() if date.month > 12]}
    proof["mdy"] = [text for date, text in unclear.items() if date.day > 12]
    if order is not None:
        if against := proof["dmy" if order == "mdy" else "mdy"]:
            raise InputError(
                f"{name} has the date {_shown(against[0])}, which is not in the order {order}. "
                f"Correct the date, or change {option('date_order')}."
            )
    elif proof["dmy"] and proof["mdy"]:
        raise InputError(
            f"{name} has the day first in {_shown(proof['dmy'][0])} and the month first in "
            f"{_shown(proof['mdy'][0])}. Write all its dates in one order, such as 2015-01-31."
        )
    elif unclear and all(_could_start_with_year(text) for text in unclear.values()):
        raise _ambiguous(name, next(iter(unclear.values())), "the year, the day or the month")
    elif proof["dmy"] or proof["mdy"]:
        order = "dmy" if proof["dmy"] else "mdy"
    elif differing := [text for date, text in unclear.items() if date.day != date.month]:
        raise _ambiguous(name, differing[0], "the day or the month")
    days = [date.number(order == "dmy") if date else NO_DAY for date in dates]
    return np.array(days, dtype=np.int32)


def _could_start_with_year(text: str) -> bool:
    match = re.match(r"(\d\d)-(0\d|1[012])-\d\d(?!\d)", text)
    return bool(match and not datetime.date.today().year % 100 < int(match[1]) < 69)


def _shown(text: str) -> str:
    return repr(text.split()[0] if "/" in text else text)


def _ambiguous(name: str, text: str, first: str) -> InputError:
    return InputError(
        f"The dates in {name} are ambiguous: {_shown(text)} could have {first} first. Give "
        f"{option('date_order', 'dmy')} or {option('date_order', 'mdy')}, or write them as "
        "2015-01-31."
    )


def month_of(days: np.ndarray) -> np.ndarray:
    """Return each day's month, as the months since January 1970."""
    first = int(days.min(initial=0))
    calendar = np.arange(first, int(days.max(initial=0)) + 1).astype("M8[D]").astype("M8[M]")
    return calendar.astype(np.int32)[days - first]


def first_day(month: int) -> int:
    """Return the first day of a numbered month."""
    return int(np.datetime64(int(month), "M").astype("M8[D]").astype(int))


def month_name(month: int) -> str:
    """Spell a numbered month as YYYY-MM."""
    return str(np.datetime64(int(month), "M"))


def day_name(day: int) -> str:
    """Spell a numbered day as YYYY-MM-DD."""
    return str(np.datetime64(int(day), "D"))
