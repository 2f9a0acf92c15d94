"""Labels and counts, as people spell them."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import repeat

BLANK, INVALID = math.nan, -1.0

_LARGEST_COUNT = 1e12
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u00ad\x1a\0"))
_NULLS = {"NULL", "null", "(null)", "nan", "NaN", "NaT", "<NA>", "N/A", "n/a", "#N/A", "(blank)"}
_NO_COUNT = re.compile(r"|na|n/a|none|null|nan|x|[-–—.:*?…]+|< ?\d+", re.IGNORECASE)
_SUM = unicodedata.normalize(  # as `folded` leaves the words
    "NFKD",
    r"(grand |sub[- ]?)?(totals?|totaal|totale|totalt|insgesamt|gesamt|yhteensa|ogolem|celkem"
    r"|toplam|итого|всего|合計|合计|總計|总计|総数|합계|총계)",
)
_ANYTHING = r"(all|crimes?|offen[cs]es|incidents|reports|cases|recorded|reported|violations)"
_TOTAL = re.compile(
    rf"{_SUM}(:?| ?[-–,:(].*|\b.*\b{_ANYTHING}\b.*)|.*([-–,:(] ?|\b{_ANYTHING} ){_SUM}\)?:?"
    r"|.*\b(sub[- ]?total|insgesamt)|sum:?|summe|overall|city[- ]?wide|ensemble|i alt|razem"
    r"|both sexes|all( (recorded )?(crimes?|offen[cs]es|categories|types|areas|districts|boroughs"
    r"|wards|ages))?"
)
_MAYBE_TOTAL = re.compile(rf"{_SUM}\b.*|.*\b{_SUM}\)?:?|hel[ae] (landet|riket)|riket|koko maa")


def tidy(text: str) -> str:
    """Remove stray spaces, invisible characters and Excel's ="..." wrapping; a null becomes ""."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    return "" if text in _NULLS else text


def folded(text: str) -> str:
    """Put text in lower case, without its accents, and with Western digits."""
    if text.isascii():
        return text.lower()
    apart = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    return "".join(str(unicodedata.decimal(c, c)) for c in apart if not unicodedata.combining(c))


def label(text: str) -> str:
    """Tidy a label, and spell a whole number in one way: "004" and "4.0" are "4"."""
    text = tidy(text)
    number = re.fullmatch(r"'?0*([0-9]+?)(?:[.,]0{1,2}|\.0*)?", text)
    return number[1] if number else text


def label_key(text: str) -> str:
    """Return what all spellings of one label have in common."""
    plain = label(unicodedata.normalize("NFKC", text)).casefold().replace("’", "'")
    return plain.rstrip(".") or plain


def usual_spellings(spellings: Sequence[str], uses: Iterable[int] = repeat(1)) -> list[str]:
    """Replace each spelling by the most used one with the same key; mixed case wins a tie."""
    groups: dict[str, Counter[str]] = defaultdict(Counter)
    for text, times in zip(spellings, uses, strict=False):
        groups[label_key(text)][label(text)] += times
    best = {
        key: min(group, key=lambda text: (-group[text], text.isupper() or text.islower(), text))
        for key, group in groups.items()
    }
    return [best[label_key(text)] for text in spellings]


def natural(text: str) -> tuple[list[str | tuple[int, str]], str]:
    """Order labels as people do, with "District 2" before "District 10"."""
    parts = re.split(r"0*([0-9]+)", text.casefold())
    return [(len(part), part) if i % 2 else part for i, part in enumerate(parts)], text


def is_total(text: str) -> bool:
    """Say whether a label can only name a total, such as "Grand total" or "All areas"."""
    return bool(_TOTAL.fullmatch(folded(tidy(text))))


def may_be_total(text: str) -> bool:
    """Say whether a label is named like a total, as are both "Total theft" and "Total loss"."""
    return is_total(text) or bool(_MAYBE_TOTAL.fullmatch(folded(tidy(text))))


def is_count(text: str) -> bool:
    """Say whether tidy text could be a whole number, zero or more."""
    return parse_counts([text])[0] >= 0 or bool(re.fullmatch(r"\d{1,3}(\.\d{3})+(,0+)?|\d+", text))


def is_number(text: str) -> bool:
    """Say whether tidy text is any kind of number."""
    return bool(re.fullmatch(r"[-+]?\d[\d.,'’ ]*([eE][-+]?\d+)?", text))


def is_gap(text: str) -> bool:
    """Say whether tidy text stands for a count that is not given, such as "", ".." or "<5"."""
    return bool(_NO_COUNT.fullmatch(text))


def parse_counts(spellings: Iterable[str], decimal_comma: bool = False) -> list[float]:
    """Read the different spellings in a table's counts. Each is a number, BLANK or INVALID.

    "1,000" is a thousand, and "1.000" is unclear. Where commas may be decimal, either is a
    thousand if other counts are written with no decimals, and unclear if none is.
    """
    texts = [tidy(text) for text in spellings]
    marks = " '’,"
    if decimal_comma:
        marks = " '’,." if any(text.isdigit() for text in texts) else " '’"
    grouped = re.compile(rf"[1-9]\d{{0,2}}([{marks}])\d{{3}}(?:\1\d{{3}})*(?=$|[.,]0{{1,2}}$)")

    def parse(text: str) -> float:
        if text.isdecimal() and len(text) < 10:
            return float(text)
        if is_gap(text):
            return BLANK
        if match := grouped.match(text):
            text = match[0].replace(match[1], "")
        elif re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            return INVALID
        if not re.fullmatch(r"['+]?\d+([.,]\d*)?([eE]\+?\d+)?", text):
            return INVALID
        number = float(text.lstrip("'").replace(",", "."))
        return number if number.is_integer() and number <= _LARGEST_COUNT else INVALID

    return [parse(text) for text in texts]
