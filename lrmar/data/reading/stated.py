"""The totals that a table states. A reading that gives them is confirmed; any other is doubted.

They are kept in the account, with the `day`, `category` and `area` to which each is confined,
until the reading is finished.
"""

import numpy as np
import pandas as pd

from lrmar.data.reading import dates, names, parents, values
from lrmar.data.reading.account import Account, option, starts_row
from lrmar.data.reading.layout import Layout
from lrmar.data.reading.scan import Scan
from lrmar.data.reading.table import Table

_KEYS = ["day", "category", "area"]
# A column whose mean is larger than this is as likely to hold ages or money as numbers of reports.
_SMALL = 10


def keep_rows(totals: pd.DataFrame, where: str, account: Account, *across: str | None) -> None:
    """Keep entries that state totals. Each is over the parts that it leaves blank or `across`."""
    totals = totals[totals["count"] >= 0]
    confined = {"day": totals["day"].where(totals["day"] != dates.NO_DAY)}
    for role in _KEYS[1:]:
        labels = map(values.label, parents.names_in(totals[role].array))
        kept = [text if text and not values.may_be_total(text) else None for text in labels]
        confined[role] = np.array(kept, dtype=object)[totals[role].cat.codes]
    confined |= {"day" if role == "time" else role: None for role in across if role}
    if len(totals):
        account.stated[where] = totals[["file", "count"]].assign(**confined)


def keep_columns(
    entries: pd.DataFrame, table: Table, layout: Layout, scanned: Scan, account: Account
) -> None:
    """Keep the columns beside the counts that are named like their total, or mostly equal it."""
    for j in layout.unread:
        rows, (codes, texts) = entries[starts_row(entries)], scanned.others[j]
        given = np.array(values.parse_counts(texts, table.decimal_comma))[codes[rows["row"]]]
        equal = given == entries.groupby("row")["count"].sum().to_numpy()
        where = f"the column {table.title(j)!r} of {table.name}"
        if values.may_be_total(names.words(table.header[j])) or equal.mean() > 0.5:
            keep_rows(rows.assign(count=given), where, account, layout.across)
        else:
            account.note(f"In {table.name}, {table.title(j)!r} was not read as counts.")


def keep_footer(
    rows: np.ndarray, entries: pd.DataFrame, table: Table, layout: Layout, account: Account
) -> None:
    """Keep a number in the undated `rows` of a table of reports, and see what it adds up."""
    reports, found, start = int((entries["day"] != dates.NO_DAY).sum()), [], 0
    for block in table.look(range(len(table.header))) if len(rows) else ():
        for row in rows[(start <= rows) & (rows < start + len(block[0]))]:
            texts = [cells[row - start].as_py() for cells in block]
            numbers = enumerate(values.parse_counts(texts, table.decimal_comma))
            found += [(row, j, n) for j, n in numbers if n >= reports / 2 and n > 0]
        start += len(block[0])
    found = [each for each in found if each[2] == reports] or found
    for row, j, number in found:
        cells = (cell for (block,) in table.look([j]) for cell in block.to_pylist())
        adds_up = np.nansum(np.clip(values.parse_counts(cells), 0, None)) == 2 * number
        place, title = table.place(row), table.title(j)
        if adds_up and number != reports:
            text = f"{place} gives {number:,.0f}, the sum of {title!r} over {reports:,} rows."
            alone = len(found) == 1 and layout.id is None and layout.likely_id is None
            if alone and number < _SMALL * reports and layout.counts_open:
                account.settle("count", f"{text} Name it with {option('count')}.", title)
            else:
                account.note(f"{text} Each row was counted as one report all the same.")
        elif number == reports or not dates.is_year(f"{number:.0f}"):
            total = {"file": entries["file"][:1], "count": number} | dict.fromkeys(_KEYS)
            account.stated[place] = pd.DataFrame(total)


def check(entries: pd.DataFrame, cut: bool, account: Account) -> None:
    """Compare the stated totals with the entries. If months were `cut`, only dated totals apply."""
    for where, totals in account.stated.items():
        totals, compared = totals.dropna(subset="day") if cut else totals, []
        for confined, some in totals.groupby([totals[key].notna() for key in _KEYS]):
            keys = ["file", *(key for key, yes in zip(_KEYS, confined, strict=True) if yes)]
            given = some.groupby(keys)["count"].agg(["sum", "max"])
            read = entries.groupby(keys, observed=True)["count"].agg(["sum", "count", "size"])
            compared.append(given.join(read.add_prefix("read "), how="inner"))
        if not sum(map(len, compared)):
            continue
        both = pd.concat(compared, ignore_index=True)
        # Subtotals must add up to the reading, or stand beside a grand total that equals it.
        equal = (both["read sum"] == both["sum"]) | (both["read sum"] == both["max"])
        withheld = (both["read count"] < both["read size"]) & (both["read sum"] < both["sum"])
        if equal.all():
            account.confirmed.append(f"The reading reproduces {where}.")
        elif len(wrong := both[~equal & ~withheld]):
            account.note(
                f"The reading contradicts {where}, with {wrong['read sum'].iloc[0]:,.0f} reports "
                f"against a total of {wrong['max'].iloc[0]:,.0f} ({len(wrong):,} of {len(both):,} "
                "totals differ). Rows may be missing, misread or counted twice."
            )
