"""Two small interactives: what A and B each do to a shock, and what a rank throws away.

Each is one piece of HTML that needs no network. Its tables are written here for the opening view,
which is all that a reader without JavaScript sees. Its script brings out the controls.
"""

import json
from collections.abc import Iterable, Mapping
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import to_rgb

from lrmar.errors import InputError
from lrmar.plots.style import BLUE, FALL, RED, RISE

_MOST_ROWS = 6  # as many columns as a phone can show
_OPENING_MONTH, _LAST_MONTH = 2, 12

_MARKUP = """<div class="lrmar-player {name} mathjax_ignore tex2jax_ignore">
<style>{css}</style>
<p class="waiting">This is the opening view. The controls need JavaScript, and in Jupyter a trusted
notebook.</p>
<div class="panels">{panels}</div>
<script type="application/json">{data}</script>
<script>{{{js}}}</script>
</div>"""

_Palette = dict[str, list[int]]


def _palette(negative: str, positive: str) -> _Palette:
    colours = {"negative": negative, "positive": positive}
    return {sign: [round(255 * x) for x in to_rgb(colour)] for sign, colour in colours.items()}


_CHANGES, _EFFECTS = _palette(FALL, RISE), _palette(RED, BLUE)


def _checked(name: str, matrix: Any) -> np.ndarray:
    if not isinstance(matrix, pd.DataFrame) or not matrix.index.equals(matrix.columns):
        raise InputError(f"{name} must be a DataFrame with the same labels on rows and columns.")
    values = matrix.to_numpy(float)
    if not (1 <= len(values) <= _MOST_ROWS and np.isfinite(values).all() and values.any()):
        raise InputError(f"{name} must be finite and not all zero, with 1 to {_MOST_ROWS} rows.")
    return values


def _cell(value: float, palette: _Palette) -> str:
    """Write and shade a number as `fill` in tables.js does."""
    value = round(float(value), 6)
    colour = ", ".join(map(str, palette["positive" if value > 0 else "negative"]))
    shade = f"rgba({colour}, {0.7 * min(abs(value), 1) ** 0.5:.2f})"
    text = f"{value:z.2f}".replace("-", "−")
    return f'<td style="background-color: {shade}">{text}</td>'


def _table(
    name: str, title: str, values: Any, rows: Iterable, columns: Iterable, palette: _Palette
) -> str:
    columns = [str(column) for column in columns]
    turned = ' class="turned"' if len(columns) > 3 else ""
    heads = (f'<th scope="col"><span{turned}>{escape(column)}</span></th>' for column in columns)
    body = "".join(
        f'<tr><th scope="row">{escape(str(row))}</th>{"".join(_cell(x, palette) for x in xs)}</tr>'
        for row, xs in zip(rows, values, strict=True)
    )
    return (
        f'<table class="{name}"><caption>{title}</caption>'
        f"<thead><tr><th></th>{''.join(heads)}</tr></thead><tbody>{body}</tbody></table>"
    )


def _player(name: str, panels: list[str], data: dict[str, Any]) -> str:
    css, *scripts = (
        files(__name__).joinpath(file).read_text(encoding="utf-8")
        for file in ("players.css", "tables.js", f"{name}.js")
    )
    # A label may hold "</script>", which must not end the data.
    text = json.dumps(data | {"changes": _CHANGES, "effects": _EFFECTS}).replace("<", "\\u003c")
    return _MARKUP.format(
        name=name, css=css, panels="".join(panels), data=text, js="".join(scripts)
    )


def shock_player(A: pd.DataFrame, B: pd.DataFrame) -> str:
    """Return HTML that follows a shock through A alone, B alone and both, month by month.

    The reader picks the cell that is shocked, and scales the effects off each diagonal.

    Args:
        A: The effects between at most six categories, labelled alike on rows and columns.
        B: The same between areas.

    Returns:
        The HTML, for `lrmar.notebook.play`.
    """
    a, b = _checked("A", A), _checked("B", B)
    shock = np.zeros((len(a), len(b)))
    shock[0, 0] = 1
    left, right = (np.linalg.matrix_power(x, _OPENING_MONTH) for x in (a, b.T))
    views = [
        ("only-a", "Through <i>A</i> alone", left @ shock),
        ("only-b", "Through <i>B</i> alone", shock @ right),
        ("both", "Through both", left @ shock @ right),
    ]
    panels = [
        _table(name, f"{title}, <span>month {_OPENING_MONTH}</span>", x, A.index, B.index, _CHANGES)
        for name, title, x in views
    ]
    panels += [
        _table("a", "<i>A</i>, from column to row", a, A.index, A.index, _EFFECTS),
        _table("b", "<i>B</i>, from column to row", b, B.index, B.index, _EFFECTS),
    ]
    data = {"A": a.tolist(), "B": b.tolist(), "month": _OPENING_MONTH, "last": _LAST_MONTH}
    cells = [f"{category}, {area}" for category in A.index for area in B.index]
    return _player("shock", panels, data | {"cells": cells})


def rank_player(matrices: Mapping[str, pd.DataFrame], rank: int = 1) -> str:
    """Return HTML that cuts a matrix down to a rank, and shows what is kept and what is lost.

    The reader picks one of `matrices`, which share their labels, and the rank.

    Args:
        matrices: Square tables of at most six rows, by the name that the reader sees.
        rank: The rank of the opening view.

    Returns:
        The HTML, for `lrmar.notebook.play`.
    """
    values = {str(name): _checked(str(name), matrix) for name, matrix in matrices.items()}
    if len({tuple(matrix.index) for matrix in matrices.values()}) != 1:
        raise InputError("Give one or more matrices, all with the same labels.")
    labels = next(iter(matrices.values())).index
    if rank not in range(len(labels) + 1):
        raise InputError(f"The rank must be a whole number from 0 to {len(labels)}, not {rank!r}.")
    layers = {}
    for name, matrix in values.items():
        U, s, Vh = np.linalg.svd(matrix)
        # Unlike singular vectors, these have the same signs on every processor.
        layers[name] = np.einsum("ir,r,rj->rij", U, s, Vh).round(6) + 0.0
    first = next(iter(layers.values()))
    views = [
        ("whole", "The true matrix", first),
        ("kept", f"Kept at <span>rank {rank}</span>", first[:rank]),
        ("lost", "Thrown away", first[rank:]),
    ]
    panels = [_table(name, title, x.sum(0), labels, labels, _EFFECTS) for name, title, x in views]
    data = {"names": list(layers), "layers": [x.tolist() for x in layers.values()], "rank": rank}
    return _player("rank", panels, data)
