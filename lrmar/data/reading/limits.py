"""The sizes beyond which a request is taken for a mistake."""

from lrmar.data.reading.account import option
from lrmar.errors import InputError

LABELS = {"category": 1_000, "area": 5_000}
MONTHS = 1_200
CELLS = 20_000_000
ENTRIES = 30_000_000
# A file is abandoned early once a column has this many spellings for each label allowed.
SPELLINGS_PER_LABEL = 10


def too_many_labels(role: str, found: str) -> InputError:
    """Refuse a category or area column with too many values."""
    return InputError(
        f"The {role} column has {found} different values, and the limit is {LABELS[role]:,}. "
        f"It may hold ids or addresses. Name a coarser column with {option(role)}."
    )


def check_shape(months: int, categories: int, areas: int) -> None:
    """Refuse a tensor that would be too large."""
    for role, size in (("category", categories), ("area", areas)):
        if size > LABELS[role]:
            raise too_many_labels(role, f"{size:,}")
    if months * categories * areas > CELLS:
        raise InputError(
            f"{months:,} months, {categories:,} categories and {areas:,} areas make "
            f"{months * categories * areas:,} cells, and the limit is {CELLS:,}. Name coarser "
            f"columns with {option('category')} and {option('area')}, or shorten the period."
        )


def check_entries(entries: int, name: str) -> None:
    """Refuse more reports, or cells with a count, than fit in a few gigabytes."""
    if entries > ENTRIES:
        raise InputError(
            f"With {name} there are more than {ENTRIES:,} reports or cells of counts to read, "
            "which is the limit. Read the data in parts, or count them by month first."
        )
