"""The other columns that divide a table's counts, such as sex, a finer offence or a sheet."""

import pandas as pd

from lrmar.data.reading import names, totals, values
from lrmar.data.reading.account import Account, StoppedError, described, listing, option, starts_row
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.scan import Scan
from lrmar.data.reading.table import Table

_CELL = ["day", "category", "area"]


def sum_over(
    entries: pd.DataFrame, table: Table, layout: Layout, scanned: Scan, account: Account
) -> tuple[pd.DataFrame, list[int]]:
    """Drop the rows of these columns that cannot be added up. Return the columns summed over."""
    summed = []
    for j in layout.splits:
        code, labels = pd.factorize(pd.Index(map(values.label, scanned.others[j].texts)))
        detail = pd.Categorical.from_codes(code[scanned.others[j].codes], labels)
        rows = entries[starts_row(entries)]
        if not _divides(rows.assign(detail=detail[rows["row"].to_numpy()])):
            continue
        entries = entries.assign(detail=detail[entries["row"].to_numpy()])
        title = table.title(j)
        rates = _other_measures(entries, title)
        reason = f"other measures than the count: {listing(rates, 3)}"
        entries = account.drop(entries, entries["detail"].isin(rates), reason)
        # A "Total" among the details is one only beside the rows that it adds up.
        total = entries["detail"].isin([text for text in labels if values.is_total(text)])
        if total.any():
            beside = (~total).groupby(totals.numbered(entries, _CELL)).transform("any")
            named = listing(entries["detail"][total].unique(), 3)
            entries = account.drop(entries, total & beside, f"totals {named} under {title!r}")
        if layout.counts:
            entries = totals.drop_sums(entries, "detail", account)
        if not _divides(entries):
            continue

        left = list(entries["detail"].unique())
        measures = names.says(names.MEASURE, title) or all(
            names.says(names.MEASURE_LABEL, text) for text in left
        )
        if j in table.titles and layout.area is None and not measures and layout.pooled:
            summed.append(j)
        elif title == "(sheet)":
            sheet_of = entries["row"].map(lambda row: table.places[row][0])
            sheets = entries.groupby(sheet_of, sort=False)
            account.ask(
                "sheet",
                f"The sheets of {table.name} count the same months, categories and areas. Name "
                f"one with {option('sheet')}.",
                {sheet: described(part["category"].unique()) for sheet, part in sheets},
            )
            raise StoppedError
        elif measures or j in table.titles:
            account.fault(
                f"{table.name} has {listing(left)} for the same months, categories and areas, and "
                "these may not be parts of one count. Keep only the rows of one of them."
            )
        else:
            summed.append(j)
            if j in layout.traits:
                account.note(f"In {table.name}, the counts were summed over {title!r}.")
    return entries.drop(columns="detail", errors="ignore"), summed


def _other_measures(entries: pd.DataFrame, title: str) -> list[str]:
    """Return the details that mark rates or years, or all but the one that marks counts."""
    entries = entries[starts_row(entries)]
    rows = entries["detail"].value_counts()
    labels = [text for text in rows.index if rows[text] and text]
    counted = [text for text in labels if names.marks_counts(title, text)]
    if len(counted) == 1:
        return [text for text in labels if text not in counted]
    longer = [text for text in labels if names.says(names.LONGER_LABEL, text)]
    # A measure is given for most cells, which a finer offence such as "Alcohol over 0.08%" is not.
    usual = len(entries.drop_duplicates(_CELL)) * 0.6
    rates = [text for text in labels if "%" in text or names.says(names.RATE_LABEL, text)]
    others = longer + [text for text in rates if rows[text] > usual]
    return others if len(longer + rates) < len(labels) else []


def _divides(entries: pd.DataFrame) -> bool:
    """Say whether some day, category and area has rows with different details."""
    rows = entries[starts_row(entries)]  # a row's other entries would only say the same
    return bool(rows[[*_CELL, "detail"]].drop_duplicates().duplicated(_CELL).any())
