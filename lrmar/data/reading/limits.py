"""The sizes beyond which a request is taken for a mistake."""

from lrmar.errors import InputError

LABELS = {"category": 1_000, "area": 5_000}
# A file is abandoned early once a column has this many spellings for each label allowed.
SPELLINGS_PER_LABEL = 10
MONTHS = 1_200
# Reading stops once a refusal has this many causes.
CAUSES = 10

_ONE_TABLE = "Save it as one table under one header row."
_AS_CSV = "Clear any stray cells, or save the table as CSV."
# For each thing that is counted, the limit and the remedy.
SIZES = {
    "cells": (20_000_000, "Name coarser columns as the category and area, or shorten the period."),
    "reports or counts": (30_000_000, "Read the data in parts, or count them by month first."),
    "columns": (10_000, "Check that its rows end in line breaks, or give each count a row."),
    "characters in a line": (10_000_000, "Check that there is a line break after each row."),
    "characters in stacked tables or under two header rows": (50_000_000, _ONE_TABLE),
    "cells under two header rows": (3_000_000, _ONE_TABLE),
    "bytes when unpacked": (1_500_000_000, _AS_CSV),
    "cells up to a sheet's far corner": (30_000_000, _AS_CSV),
}


def most(what: str) -> int:
    """Return the limit on one of the things in SIZES."""
    return SIZES[what][0]


def check(name: str, size: int, what: str) -> None:
    """Refuse `name` for having too many of one of the things in SIZES."""
    limit, remedy = SIZES[what]
    if size > limit:
        raise InputError(
            f"{name} has at least {size:,} {what}, and the limit is {limit:,}. {remedy}"
        )


def check_labels(role: str, found: int, slack: int = 1) -> None:
    """Refuse a category or area with too many labels, or `slack` times as many spellings."""
    if found > slack * LABELS[role]:
        raise InputError(
            f"The {role} column has at least {found:,} different values, and the limit is "
            f"{LABELS[role]:,}. It may hold ids or addresses. Name a coarser column as the {role}."
        )
