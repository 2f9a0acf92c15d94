"""Labels that add up other labels, and would count their reports twice."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from lrmar.data.reading import limits, names, values
from lrmar.data.reading.account import Account, listing

# Fewer cells or reports than these may add up by chance.
_CELLS, _REPORTS = 6, 50
# With more labels than this, and too few cells to tell them apart, only a grand total is sought.
_MOST_LABELS = 400
# A label named like a total may also hold a little that no other label does.
_LISTED = 0.8
# Without a hint, pandas makes a hash table as long as the data, which is far slower to use.
_FEW = 300_000


def numbered(entries: pd.DataFrame, keys: Sequence[str]) -> np.ndarray:
    """Number, from 0, the combinations of days or months and labels that the entries have."""
    columns = (entries[key].array for key in keys)
    number, *others = (np.asarray(getattr(column, "codes", column)) for column in columns)
    number = number.astype(np.int64)
    for codes in others:
        number *= int(codes.max(initial=0)) - int(codes.min(initial=0)) + 1
        number += codes
    return pd.factorize(number, size_hint=_FEW)[0]


def drop_sums(entries: pd.DataFrame, key: str, account: Account) -> pd.DataFrame:
    """Drop the labels of `key` that are always the sum of two or more others.

    A label named like "Total theft" need only be nearly that; one like "Total loss" stays. One
    named like "of which bicycles" goes if another label could hold it.
    """
    code, used = pd.factorize(entries[key].cat.codes.to_numpy(), size_hint=_FEW)
    labels = entries[key].cat.categories[used]
    if len(labels) < 2:
        return entries
    others = [role for role in ("day", "category", "area") if role != key]
    cell = numbered(entries, others)
    shape = len(labels), cell.max() + 1
    named = np.array([values.may_be_total(label) for label in labels])
    if shape[0] * shape[1] > limits.most("cells") or len(labels) > limits.LABELS["area"]:
        return account.drop(entries, named[code], f"totals {listing(labels[named], 3)}")
    code *= shape[1]
    code += cell
    table = np.bincount(code, entries["count"], shape[0] * shape[1]).reshape(shape)
    del code, cell

    # A publisher's total may leave withheld counts out, or may include them.
    whole = ~np.isnan(table).any(axis=0)
    table[np.isnan(table)] = 0
    sums = dict(find_sums(table, named))
    if not whole.all() and whole.sum() >= _CELLS:
        sums = dict(find_sums(table[:, whole], named)) | sums
    # In a tree of offences or places, a label that equals one other is a branch with one leaf.
    tree = any(len(parts) > 1 for parts in sums.values())
    for label, parts in sums.items():
        if len(parts) == 1 and not (named[label] or tree):
            if key != "detail":
                account.note(
                    f"{listing(labels[[*parts, label]])} have the same counts throughout. Both "
                    "were kept; if one is the other's heading, its reports are counted twice."
                )
            continue
        what = f"the {'sum of' if parts[1:] else 'same as'} {listing(labels[parts], 4)}"
        if 1 < len(parts) == table.any(axis=1).sum() - 1:
            what = "the total of the others"
        entries = account.drop(entries, entries[key] == labels[label], f"{labels[label]!r}, {what}")

    left = np.setdiff1d(np.arange(len(labels)), list(sums))
    summands = {part for parts in sums.values() for part in parts}
    for label in (i for i in left if names.says(names.PART_LABEL, labels[i])):
        if label not in summands and (table[left] >= table[label]).all(axis=1).sum() > 1:
            reason = f"{labels[label]!r}, a part of another label"
            entries = account.drop(entries, entries[key] == labels[label], reason)
    for label in left[named[left] | (left == table.sum(axis=1).argmax())]:
        rest = table[left[left != label]]
        excess, size = table[label] - rest.sum(axis=0), table[label].sum()
        nearly = np.abs(excess).sum() < 0.03 * size and len(rest) > 1 and shape[1] >= _CELLS
        above = named[label] and (rest <= table[label]).all(axis=1).sum() > 1
        # Separate counts would differ by chance: their squared excess would be twice their size.
        if nearly and key == "detail" and (excess**2).sum() < 0.1 * size:
            reason = f"the parts of {labels[label]!r}, which is read instead"
            return account.drop(entries, entries[key] != labels[label], reason)
        if above or nearly:
            account.note(
                f"{labels[label]!r} looks like a total, but is not the sum of other labels, and "
                "was kept. If it is one, its reports are counted twice."
            )
    return entries


def find_sums(table: np.ndarray, named: np.ndarray) -> Iterator[tuple[int, list[int]]]:
    """Yield each row of `table` that is a sum of smaller rows, with those rows."""
    size = table.sum(axis=1)
    order = [int(i) for i in np.lexsort((named, size)) if size[i]]
    few = len(order) <= _MOST_LABELS
    # No row is an exact sum of others if they are linearly independent, as they nearly always are.
    # A few of the cells usually show it.
    some = table[order, :: table.shape[1] // (3 * _MOST_LABELS) + 1]
    exact = not few or (_are_dependent(some) and _are_dependent(table[order]))
    plain: list[int] = []
    for i in order:
        parts: Sequence[int] = []
        cells = np.count_nonzero(table[i])
        if named[i] or (exact and size[i] >= _REPORTS and cells >= _CELLS):
            if plain and _adds_up(table, i, plain, named[i]):
                parts = plain
            elif few or named[i]:
                parts = _parts(table, i, plain, named[i])
        if parts:
            yield i, list(parts)
        else:
            plain.append(i)


def _are_dependent(rows: np.ndarray) -> bool:
    unit = rows / np.linalg.norm(rows, axis=1, keepdims=True).clip(1)
    with threadpool_limits(1):  # more threads would only wait on one another
        return len(rows) > 1 and np.linalg.eigvalsh(unit @ unit.T)[0] < 1e-11


def _adds_up(table: np.ndarray, i: int, parts: Sequence[int], named: bool) -> bool:
    if not named and table[parts, 0].sum() != table[i, 0]:
        return False
    excess = table[i] - table[parts].sum(axis=0)
    if not named:
        return not excess.any()
    rounded = np.abs(excess).sum() <= 0.02 * table[i].sum()
    return rounded or (
        len(parts) > 1 and excess.min() >= 0 and excess.sum() <= (1 - _LISTED) * table[i].sum()
    )


def _parts(table: np.ndarray, i: int, smaller: list[int], named: bool) -> list[int]:
    """Find the rows that add up to row `i`, by non-negative least squares."""
    from scipy.optimize import nnls

    within = np.array([j for j in smaller if (table[j] <= table[i]).all()], dtype=int)
    if not len(within) or not (named or np.count_nonzero(table[i]) >= len(within) + _CELLS // 2):
        return []
    busiest = np.argsort(-table[i])[: 20 * len(within) + 200]
    weights = nnls(table[np.ix_(within, busiest)].T, table[i, busiest], maxiter=10_000)[0]
    parts = within[weights > 0.5].tolist()
    return parts if parts and _adds_up(table, i, parts, named) else []
