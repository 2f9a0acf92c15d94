"""Dates, as people spell them. A day is a number: the days since 1 January 1970."""

import datetime
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import chain, pairwise, product
from operator import or_
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from babel import localedata
from babel.core import get_global
from babel.dates import get_month_names

from lrmar.data.reading.account import Account, described, option
from lrmar.data.reading.values import folded, label
from lrmar.errors import InputError

NO_DAY = np.iinfo(np.int32).min
YEARS = re.compile(r"(?<![\d/-])(?:19|20)\d\d(?:[-/–]\d{2,4})?(?!\d)")

NOT_MONTHLY = (
    "The data in {name} are {kind}, and the model needs monthly counts. The months cannot be "
    "recovered from them. Ask the publisher for monthly figures, or for the single reports."
)
FINANCIAL = (
    "The months of {name} run from December into January under one year, so it is not a calendar "
    "year. Write the months like 2015-04."
)

_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569  # a spreadsheet's number for 1 January 1970
_ENGLISH = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
# Months in these languages are known wherever they stand, and so are some that Babel lacks.
_LANGUAGES = (
    "en de de_AT fr es ca pt it nl da sv nb fi et lv lt pl cs sk sl hu ro bg el tr ru uk "
    "af az bs cy eu fil gl id is ms sq sw uz vi"
)
_MORE_MONTHS = {
    "janu": 1, "mrz": 3, "maerz": 3, "apri": 4, "avri": 4, "aou": 8, "augu": 8, "octo": 10,
    "nove": 11, "dece": 12,
}  # fmt: skip
_FORMS: list[Any] = list(product(("wide", "abbreviated"), ("format", "stand-alone")))
_YEAR_AND_DAY = folded("年 년 日 일 г года р nam ngay พศ คศ").split()  # words that go with numbers
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|of|at|de|del|t|mm?|z|[ap]m|utc|p|provisional"
)
_YEAR, _QUARTER = r"(19|20)\d\d", r"((q|k|kw|kv|t|qtr|quarter) ?0?[1-4]|[1-4]\.? ?(q|t|quart\w+))"
_LONGER = {
    "quarterly": re.compile(rf"({_YEAR}([-/]\d\d)?\W*)?{_QUARTER}(\W*{_YEAR})?\W*"),
    "yearly": re.compile(rf"(fy ?)?{_YEAR}(\W*(jj00|m13|year|annual|total)|[-/–]{_YEAR})?\W*"),
}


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


def _names(language: str) -> Iterator[dict[str, int]]:
    """Number a language's months in each form: long and short, in a date and alone."""
    for width, context in _FORMS:
        names = get_month_names(width, context, language).items()
        yield {_key(re.sub("^d(e |’)", "", name)): n for n, name in names}  # as in "d’agost"


def _languages(latin: bool) -> list[str]:
    """List Babel's languages in the Latin script, or in all the others."""
    scripts = get_global("likely_subtags")
    codes = scripts.keys() & localedata.locale_identifiers()
    return sorted(code for code in codes if ("Latn" in scripts[code]) == latin)


@cache
def _months(latin: bool) -> dict[str, int]:
    """Number the months of _LANGUAGES, and unless `latin` those of every other script too.

    A word that goes with a number, as in "3月", has the number 0.
    """
    others = [] if latin else [*_languages(latin), "ar_DZ", "ar_MA", "ar_SY"]
    found = dict.fromkeys(_YEAR_AND_DAY, 0) | _MORE_MONTHS
    for twelve in chain(*map(_names, _LANGUAGES.split() + others)):
        # Twelve names are left out if one of them already means another month.
        if len(twelve) == 12 and all(found.get(key, n) == n for key, n in twelve.items()):
            found |= {key: number for key, number in twelve.items() if not key.isdigit()}
            found |= {word: 0 for key in twelve if (word := key.strip("0123456789")) != key}
    return found


def translator(texts: Iterable[str]) -> Callable[[str], str] | None:
    """Put months into English, if one language finds more among `texts` than `month_number` does.

    So "listopad" is October beside other Croatian months, though November in Czech and Polish.
    """
    words = {_key(run) for text in texts for run in re.split(r"\d+", text)} - {""}
    known = set(map(month_number, words)) - {None}
    if len(known) == 12 or len(words) < 3:
        return None

    def found(months: dict[str, int]) -> int:
        return len({months[word] for word in words if word in months})

    best = max((reduce(or_, _names(code)) for code in _languages(latin=True)), key=found)
    if found(best) <= max(len(known), len(words) / 4, 2):
        return None
    english = {word: f" {_ENGLISH[number - 1].title()} " for word, number in best.items()}
    return lambda text: re.sub(r"\D+", lambda run: english.get(_key(run[0]), run[0]), text).strip()


def _key(text: str) -> str:
    return re.sub(r"[\s.,*'’/-]|(?<!\d)0", "", folded(text))


def _meaning(text: str) -> int | None:
    """Look a word up among the months of the languages that use its script."""
    if (key := _key(text)) in _ENGLISH or not key:  # which saves loading any language
        return _ENGLISH.index(key) + 1 if key else None
    latin = not any(letter.isalpha() and letter > "\u02ff" for letter in text)
    return _months(latin).get(key)


def month_number(text: str) -> int | None:
    """Return 1 to 12 for a month's name or its abbreviation, in any script."""
    return _meaning(text) or None


def bare_months(header: Sequence[str]) -> list[int | None]:
    """Number the titles that name a month without its year. A header of dates has none."""
    dated = 2 * sum(bool(parse(title)) for title in header) > len(header)
    return [None if dated else month_number(title) for title in header]


def month_part(text: str) -> int | None:
    """Return 1 to 12 for a month without its year: "Mar", "3", "M03" or "03 - March"."""
    match = re.fullmatch(r"(?:mm?|monat)? ?0?([1-9]|1[012])(?:\W+(\w+)\.?)?", folded(label(text)))
    if match and (not match[2] or month_number(match[2]) == int(match[1])):
        return int(match[1])
    return month_number(text)


def ungrouped(text: str) -> str:
    """Tidy a year, which a portal may have written as the number 2,015, or as 2015年."""
    return re.sub(r"^([12])[,. ]?(\d{3}) ?[年년]?$", r"\1\2", label(text))


def is_year(text: str) -> bool:
    """Say whether text is a calendar year."""
    return bool(re.fullmatch(_YEAR, ungrouped(text)))


def spans_new_year(months: Sequence[int | None]) -> bool:
    """Say whether months follow one another from December into January."""
    steps = list(pairwise(filter(None, months)))
    return (12, 1) in steps and all(after == before % 12 + 1 for before, after in steps)


def longer_period(text: str) -> str:
    """Return "quarterly" for a quarter such as "2015Q1", "yearly" for a year, or else ""."""
    text = folded(label(text))
    ends = list(filter(None, map(month_number, re.findall(r"[^\W\d]+", text))))
    if len(ends) == 2 and not re.search(r"\b\d\d?\b", text):
        return {2: "quarterly", 5: "half-yearly", 11: "yearly"}.get((ends[1] - ends[0]) % 12, "")
    financial = re.fullmatch(r"\d\d(\d\d)[-/–](\d\d)", text)
    if financial and int(financial[2]) == int(financial[1]) + 1 > 12:
        return "yearly"
    return next((kind for kind, pattern in _LONGER.items() if pattern.fullmatch(text)), "")


def stamp(text: str) -> int:
    """Return the units in a day if text could be a day number or an epoch time, or else 0."""
    if re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", text):
        return 1
    match = re.fullmatch(r"(?:1\d|[3-9])\d{8}(\d{3})?(\.0+)?", text)
    return 0 if not match else 86_400_000 if match[1] else 86_400


def from_stamps(cells: pa.Array) -> pa.Array:
    """Spell day numbers and epoch times as dates, and leave anything else as it is."""
    cells = pc.replace_substring(pc.utf8_trim_whitespace(cells), ",", ".")
    stamped = pc.match_substring_regex(cells, r"^([2-5]\d{4}|(1\d|[3-9])\d{8}(\d{3})?)(\.\d+)?$")
    number = pc.if_else(stamped, cells, "0").cast(pa.float64()).to_numpy()
    days = np.select(
        [number < 1e5, number < 1e10],
        [number - _SPREADSHEET_EPOCH, number / 86_400],
        number / 86_400_000,
    )
    spelt = pa.array(np.floor(days).astype(np.int32)).cast(pa.date32()).cast(pa.string())
    return pc.if_else(stamped, spelt, cells)


def from_day_number(text: str) -> str:
    """Spell a spreadsheet's number for the first or last day of a month; "" for anything else."""
    if stamp(text) != 1 or not text.isdigit():
        return ""
    day = int(text) - _SPREADSHEET_EPOCH
    return day_name(day) if bounds_month(day) else ""


def bounds_month(day: int) -> bool:
    """Say whether a numbered day is the first or last of its month."""
    return "01" in (day_name(day)[-2:], day_name(day + 1)[-2:])


def parse(text: str) -> Date | None:
    """Read a date or a month, ignoring any time of day that follows it."""
    text = label(text) if text[-2:] in (".0", ",0") else text
    quarter = len(text) < 10 and _LONGER["quarterly"].fullmatch(text.lower())
    if quarter or not re.search(r"\d", text) or re.search(r"M\d\d\W+M\d\d", text):
        return None
    tokens = _tokens(text.partition(":")[0])
    if tokens and tokens[0].isdigit() and len(tokens[0]) in (6, 8, 12, 14):
        packed = tokens[0]
        if packed[:2] not in ("18", "19", "20") or (len(packed) == 6 and len(tokens) > 1):
            return None
        tokens[:1] = filter(None, (packed[:4], packed[4:6], packed[6:8]))
    if len(tokens) > 3 and not tokens[3].isdigit():
        return None
    if len(tokens) == 2 and re.fullmatch(r"\d\d-[^\W\d]+\.?", text.strip()):
        return None  # 15-Jan is a day without its year as often as it is a month
    return _from_tokens(*tokens[:3]) if len(tokens) > 1 else None


def lacks_day(text: str) -> bool:
    """Say whether a date is written as a month, as "2015-01" and "201501" are."""
    lengths = list(map(len, _tokens(text)))
    return len(lengths) == 2 or lengths == [6]


def _tokens(text: str) -> list[str]:
    """Cut a date into its numbers and its words, leaving out those that say nothing."""
    tokens = []
    for run in re.findall(r"[0-9]+|[^0-9]+", folded(text)):
        words = re.findall(r"[^\W_]+", run)
        if not words or run.isdigit() or (month := _meaning(run)) is None:
            for word in (word for word in words if not _FILLER.fullmatch(word)):
                month = None if word.isdigit() else month_number(word)
                tokens.append(_ENGLISH[month - 1] if month else word)
        elif month:
            tokens.append(_ENGLISH[month - 1])
    return tokens


@lru_cache(maxsize=50_000)
def _from_tokens(*tokens: str) -> Date | None:
    months = {name: number for number, name in enumerate(_ENGLISH, 1)}
    kinds = "".join(
        "M" if token in months else {1: "n", 2: "n", 4: "Y"}.get(len(token), "?")
        for token in tokens
    )
    if "?" in kinds or not all(token in months or token.isdecimal() for token in tokens):
        return None
    n = [months.get(token) or int(token) for token in tokens]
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


def parse_days(
    texts: Sequence[str], order: str | None, name: str, monthly: bool, account: Account
) -> np.ndarray:
    """Number the different dates of one table, which must agree on the order of day and month.

    `monthly` says that the table has counts, so that twelve dates may well be a year's months.
    """
    dates = [parse(text) for text in texts]
    unclear = {
        date: text.strip()
        for date, text in zip(dates, texts, strict=True)
        if date and date.swappable
    }
    proof = {"dmy": [text for date, text in unclear.items() if date.month > 12]}
    proof["mdy"] = [text for date, text in unclear.items() if date.day > 12]
    proven = "dmy" if proof["dmy"] else "mdy" if proof["mdy"] else None
    if proof["dmy"] and proof["mdy"]:
        raise InputError(
            f"{name} has the day first in {proof['dmy'][0]!r} and the month first in "
            f"{proof['mdy'][0]!r}. Write all its dates in one order, such as 2015-01-31."
        )
    if order and proven and order != proven:
        account.settle(
            "date_order",
            f"{name} has the date {proof[proven][0]!r}, which is not in the order {order}. "
            f"Its dates are in the order {proven}.",
            proven,
        )
    if not order and unclear and all(map(_could_start_with_year, unclear.values())):
        raise InputError(
            f"The dates in {name} are ambiguous: {next(iter(unclear.values()))!r} could have "
            f"the year, the day or the month first. Write them as 2015-01-31, or if the year is "
            f"last give {option('date_order')}."
        )
    order = proven or order or _likelier_order(unclear, name, monthly, account)
    days = [date.number(order == "dmy") if date else NO_DAY for date in dates]
    return np.array(days, dtype=np.int32)


def _likelier_order(unclear: dict[Date, str], name: str, monthly: bool, account: Account) -> str:
    """Take the one order that gives evenly spaced months, or else ask."""
    differing = [text for date, text in unclear.items() if date.day != date.month]
    if not differing:
        return "dmy"
    days = {o: np.unique([date.number(o == "dmy") for date in unclear]) for o in ("dmy", "mdy")}
    steps = {order: np.diff(month_of(numbers)) for order, numbers in days.items()}
    even = [order for order, step in steps.items() if len(set(step)) == 1 and step[0] > 0]
    # Within one year, the first of each month is also the first days of January.
    if len(even) == 1 and (
        len({date.year for date in unclear}) > 1 or (monthly and len(unclear) == 12)
    ):
        return even[0]
    ranked = sorted(days, key=lambda order: np.maximum(steps[order] - 1, 0).sum())
    account.ask(
        "date_order",
        f"The dates in {name} are ambiguous: {differing[0]!r} could have the day or the "
        f"month first. Say which with {option('date_order')}.",
        {order: described(map(day_name, days[order])) for order in ranked},
    )
    return ranked[0]


def _could_start_with_year(text: str) -> bool:
    match = re.match(r"(\d\d)-(0\d|1[012])-\d\d(?!\d)", text)
    return bool(match and not datetime.date.today().year % 100 < int(match[1]) < 69)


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
