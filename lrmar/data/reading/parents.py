"""Labels that stand under others, as towns do under provinces, and may share a name.

Until the tables are combined, such a label is its name followed by its parents, joined by UNDER.
"""

import re

import numpy as np
import pandas as pd

from lrmar.data.reading import names, values
from lrmar.data.reading.account import Account, listing, option
from lrmar.data.reading.columns import Columns

UNDER = "\x1f"
# Fewer rows than this under a second parent are slips of the pen.
_ROWS_OF_A_PLACE = 3


def find_parent(columns: Columns, area: int, merged_cells: bool) -> tuple[int, ...]:
    """Return the column of the larger places in which the areas lie, if there is one."""
    provinces = columns.matching(names.PROVINCE)
    others = [j for j in columns.texts() if j not in provinces and not columns.nearly_unique(j)]
    rows = columns.more_rows([area, *provinces, *others]).replace("", None)
    rows = rows.ffill() if merged_cells else rows
    sizes = rows.nunique()
    for j in provinces + sorted(others, key=lambda j: -sizes[j]):
        pairs = rows[[area, j]].dropna()
        if not 0 < sizes[j] <= sizes[area] or not (j in provinces or _nested(pairs, area, j)):
            continue
        if not re.search(names.OVERLAY, columns.words[j]):
            return (j,)
        if pairs.drop_duplicates().duplicated(area).any():
            both = f"{columns.table.title(j)},{columns.table.title(area)}"
            columns.account.note(
                f"Some areas lie in more than one {columns.table.title(j)!r}. If they are "
                f"different places with one name, give {option('area', both)}."
            )
    return ()


def _nested(pairs: pd.DataFrame, child: int, parent: int) -> bool:
    """Say whether most names have one parent, far more than would by chance."""
    under = pairs.groupby(child)[parent].agg(["nunique", "size", "first"])
    single = under[under["nunique"] == 1]
    shares = pairs[parent].value_counts(normalize=True).to_numpy()
    by_chance = (shares ** under[["size"]].to_numpy()).sum()
    return single["first"].nunique() > 1 and len(single) - by_chance >= max(
        (len(under) - by_chance) / 2, 2
    )


def names_in(labels: pd.Categorical) -> list[str]:
    """Return the name in each of the categories of `labels`, without its parents."""
    return [text.partition(UNDER)[0] for text in labels.categories]


def kept_apart(
    labels: list[str], raw: pd.Categorical, day: np.ndarray, named: bool, account: Account
) -> list[str]:
    """Add the parent to each of `labels`, one for each category of `raw`, that has several.

    Unless the user `named` the parents, a name that passes from one to another is one place.
    """
    parents = [text.split(UNDER)[1:] for text in raw.categories]
    if not any(parents):
        return labels
    joined = [", ".join(filter(None, map(values.label, cells))) for cells in parents]
    places = pd.DataFrame({"name": labels, "parent": values.usual_spellings(joined)})
    spans = places.join(pd.Series(day).groupby(raw.codes).agg(["min", "max", "size"]), how="inner")
    spans = spans.groupby(["name", "parent"]).agg({"min": "min", "max": "max", "size": "sum"})
    spans = spans.reset_index().query("parent != '' or @named")
    apart: list[object] = []
    whole: list[object] = []
    for name, some in spans[spans.duplicated("name", keep=False)].groupby("name"):
        some = some[some["size"] >= _ROWS_OF_A_PLACE]
        at_once = (some["max"] - some["min"] + 1).sum() > some["max"].max() - some["min"].min() + 1
        (apart if named or at_once else whole).append(name)
    full = [f"{n} ({p})" if p and n in apart else n for n, p in places.to_numpy()]
    if apart:
        split = sorted({full[i] for i in np.unique(raw.codes)} - set(labels))
        undo = "" if named else ' To merge them, name the area with a comma after it, as "Town,".'
        account.note(f"Labels with one name were kept apart: {listing(split, 6)}.{undo}")
    if whole:
        account.note(
            f"{listing(whole, 3)} changed parent, or had a stray row under another, and stayed one "
            'place. To keep the parts apart, name both columns as the area, as "Province,Town".'
        )
    return full
