"""Put users' text into Markdown, where it must stay text."""

import re
from collections.abc import Iterable
from typing import Any

# A hyphen is markup only where it could start a list.
_MARKUP = re.compile(r"[^\w ,'()-]|_|^-|(?<=^\d)\)")


def escaped(text: object) -> str:
    """Write text on one line, so that Markdown, MyST and HTML take none of it for markup."""
    # A character reference is the one escape that also stops bare web addresses becoming links.
    return _MARKUP.sub(lambda found: f"&#{ord(found[0])};", " ".join(str(text).split()))


def names(labels: Any) -> str:
    """Write one label, or several as "a, b and c", so that Markdown treats them as plain text.

    Args:
        labels: A label, or any sequence of them.

    Returns:
        The Markdown, or "none" if there are no labels.

    Examples:
        >>> names(["Arson", "Burglary", "Fraud"])
        'Arson, Burglary and Fraud'
    """
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        labels = [labels]
    words = [escaped(label) for label in labels]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]])) or "none"
