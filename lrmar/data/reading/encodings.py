"""Text that is not UTF-8: which code page it is in, and whether that is in doubt."""

import re
from collections.abc import Iterable
from itertools import pairwise

from lrmar.data.reading.account import Account, described, option

# In order of preference. A few short labels are too little for statistics, but are seldom
# spelt with one language's letters in more than one of these.
_LATIN = ("cp1252", "cp1250", "cp1254", "cp1257", "iso8859_2", "cp850", "mac_roman")
_ALPHABETS = (
    "äöüßé", "àâæçéèêëîïôœùûü", "áéíñóúüçàèòï", "áâãàçéêíóôõú", "àèéìòù", "åäöéü", "æøåé",
    "áðéíóúýþæö", "ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ",
    "čćđšž", "çğıi̇öşüâî", "äöõüšž", "āčēģīķļņšūž", "ąčęėįšųūž",
)  # fmt: skip
_PUNCTUATION = "\xa0–—‘’“”„«»…°ºª§£€·´"
_OTHERS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# The bytes of the everyday characters of Korean, Chinese and Japanese, narrowest range first.
_EVERYDAY = {
    "cp949": rb"[\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1\xa4-\xc6][\x40-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98][\x40-\xfc]",
}


class Decoder:
    """Decodes the cells of one file that are not UTF-8. `evidence` is some of its cells."""

    def __init__(self, name: str, evidence: Iterable[bytes], account: Account) -> None:
        self.name, self.account = name, account
        self.choices = candidates(evidence)
        self.used = False

    def glance(self, cell: bytes) -> str:
        """Decode a cell whose spelling may not matter."""
        encoding = self.choices[0] if self.choices else "cp1252"
        # Some East Asian words are valid UTF-8 by accident.
        accident = encoding in _EVERYDAY and _is_everyday(cell, encoding)
        return cell.decode("utf-8" if is_utf8(cell) and not accident else encoding, "replace")

    def read(self, cells: list[bytes]) -> list[str]:
        """Decode cells that will be used, and say which encoding was taken or ask for one."""
        odd = [cell for cell in cells if not is_utf8(cell)]
        if odd and not self.used and len(self.choices) != 1:
            self.choices = candidates(cells)
        for cell in odd:
            spelt = [cell.decode(choice, "replace") for choice in self.choices]
            if not spelt or "\N{REPLACEMENT CHARACTER}" in spelt[0]:
                self.account.fault(
                    f"{self.name} is not UTF-8, or is damaged: see {self.glance(cell)[:40]!r}. "
                    f"Correct that, or name its encoding with {option('encoding')}."
                )
                break
            if len(set(spelt)) > 1:
                self.account.ask(
                    "encoding",
                    f"{self.name} is not UTF-8, and its labels are in doubt. Name the encoding "
                    f"in which they read as words with {option('encoding')}.",
                    {c: described(text.decode(c, "replace") for text in odd) for c in self.choices},
                )
                break
        if odd and not self.used:
            self.used = True
            self.account.note(
                f"{self.name} is not UTF-8. It was read as {self.encoding}, which gives "
                f"{self.glance(odd[0])[:40]!r}."
            )
        return [self.glance(cell) for cell in cells]

    @property
    def encoding(self) -> str:
        """The encoding of the cells used so far."""
        return [*self.choices, "cp1252"][0] if self.used else "utf-8"


def is_utf8(cell: bytes) -> bool:
    """Say whether bytes are valid UTF-8."""
    return cell.isascii() or cell.decode(errors="ignore").encode() == cell


def candidates(cells: Iterable[bytes]) -> list[str]:
    """Return the encodings in which the cells look like words: one if it is clear, best first."""
    cells = sorted({cell for cell in cells if not cell.isascii()})
    raw = b"\n".join([cell for cell in cells if not is_utf8(cell)][:500])
    if not raw:
        return []
    letters = {encoding: _accented(raw.decode(encoding, "replace")) for encoding in _LATIN}
    fitting = [
        encoding
        for encoding, used in letters.items()
        if used is not None and any(used <= set(alphabet) for alphabet in _ALPHABETS)
    ]
    if fitting:
        return ["cp1252"] if "cp1252" in fitting else fitting
    if letters["cp1252"] is not None:
        return ["cp1252"]  # names from several western languages

    from charset_normalizer import from_bytes

    matches = list(from_bytes(raw, cp_isolation=_OTHERS))
    best = [
        match.encoding
        for match in matches
        if match.chaos < matches[0].chaos + 0.06 and match.coherence > matches[0].coherence - 0.2
    ]
    everyday = [name for name in _EVERYDAY if _is_everyday(b" ".join(cells[:500]), name)]
    # A few Chinese words can pass for Korean ones.
    if len(best) == 1 and everyday[: 1 if len(raw) > 20 else None] in ([], best):
        return best
    return list(dict.fromkeys(everyday + best + [match.encoding for match in matches]))


def _is_everyday(raw: bytes, encoding: str) -> bool:
    text = raw.decode(encoding, "replace")
    letters = [letter.encode(encoding, "replace") for letter in text if not letter.isascii()]
    usual = sum(bool(re.fullmatch(_EVERYDAY[encoding], letter)) for letter in letters)
    return b"?" not in letters and usual > 0.9 * len(letters)


def _accented(text: str) -> set[str] | None:
    """Return the accented letters of text in a Latin script, or None if it is not such text."""
    odd = [c for c in text if not c.isascii() and c not in _PUNCTUATION]
    plain = len(re.findall("[A-Za-z]", text))
    misplaced = re.search(r"[^\W\d][„“«»…°§£€][^\W\d]|[£€…§][a-z]", text)
    capital_within = any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(text))
    if misplaced or capital_within or len(odd) > 1.5 * plain or not all(map(str.isalpha, odd)):
        return None
    return set("".join(odd).lower())
