"""How a chapter shows prose, tables, figures and source, alike in Jupyter and in the book.

Importing this module sets the book's style for figures.
"""

import html
import inspect
import io
import re
import warnings
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
import PIL.Image
from IPython.display import HTML, Image, Markdown, display
from matplotlib.figure import Figure

from lrmar.plots import use_style
from lrmar.study.claims import claims as claims
from lrmar.support.markdown import names as names

DPI = 160

use_style()


def start_afresh() -> None:
    """Undo what an earlier notebook in this kernel may have left: figures, style and warnings."""
    plt.close("all")
    plt.rcdefaults()
    use_style()
    # Any change to the filters makes Python forget which warnings it has shown.
    with warnings.catch_warnings():
        pass


def say(text: str) -> None:
    """Show prose whose numbers were just computed.

    Args:
        text: Markdown. Pass any labels from the data through `names`.
    """
    display(Markdown(re.sub(r"(?<=[\s(])-(?=\d)", "−", inspect.cleandoc(text))))


def table(
    frame: pd.DataFrame,
    formats: str | Mapping[Any, str] = ".3f",
    caption: str = "",
    number: str = "",
) -> None:
    """Show a table.

    Args:
        frame: The table.
        formats: One format for all fractional columns, such as ".1%", or one for each column.
        caption: What the table shows, in Markdown.
        number: Such as "7.1".
    """

    def written(value: Any, column: Any) -> str:
        if pd.isna(value):
            return "–"
        if pd.api.types.is_bool(value):
            return "yes" if value else "no"
        if not pd.api.types.is_number(value):
            return str(value)
        usual = "," if pd.api.types.is_integer(value) else formats
        spec = formats.get(column, usual) if isinstance(formats, Mapping) else usual
        text = format(value, spec if isinstance(spec, str) else ".3f")
        return re.sub(r"^[-+](?=[0.]*%?$)", "", text).replace("-", "−", text.startswith("-"))

    cells = {column: [written(value, column) for value in frame[column]] for column in frame}
    shown = pd.DataFrame(cells, frame.index)
    if any(frame.index.names):
        shown = shown.reset_index()
    labelled = not any(frame.index.names) and not pd.api.types.is_integer_dtype(frame.index)
    with pd.option_context("display.max_colwidth", None):
        markup = shown.to_html(index=labelled, border=0, classes="mathjax_ignore tex2jax_ignore")
    display(HTML(markup))
    if caption or number:
        _caption(caption, "Table", number)


def picture(figure: Figure, alt: str) -> Image:
    """Render a figure with its alternative text, and close it."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(
        drawn, format="png", dpi=DPI, bbox_inches="tight", pil_kwargs={"compress_level": 0}
    )
    plt.close(figure)
    pixels = PIL.Image.open(drawn).convert("RGB")
    # A palette of 256 colours looks the same, and takes two fifths of the space.
    method, dither = PIL.Image.Quantize.MAXCOVERAGE, PIL.Image.Dither.NONE
    pixels.quantize(256, method, dither=dither).save(packed, "png")
    width = pixels.width * 96 // DPI
    return Image(packed.getvalue(), width=width, metadata={"alt": html.unescape(alt)})


def show(figure: Figure, caption: str, alt: str, number: str = "") -> None:
    """Show a figure, and close it.

    Args:
        figure: The figure.
        caption: What to notice, in Markdown.
        alt: A description for screen readers.
        number: Such as "7.1".
    """
    display(picture(figure, alt))
    _caption(caption, "Figure", number)


def play(player: str, caption: str, number: str = "") -> None:
    """Show an interactive figure.

    Args:
        player: The result of `plots.shock_player` or `plots.rank_player`.
        caption, number: As for `show`.
    """
    display(HTML(player))
    _caption(caption, "Figure", number)


def _caption(text: str, kind: str, number: str) -> None:
    """Figure 7.1 gets the anchor `fig-7-1`, and Table 7.1 `tab-7-1`."""
    anchor = html.escape(f"{kind[:3].lower()}-{number}".replace(".", "-"))
    label = f'<span id="{anchor}"></span>**{kind} {number}.** ' if number else ""
    say(f'<div class="figure-caption">\n\n{label}{" ".join(text.split())}\n\n</div>')


def explore(fits: Mapping[str, Any], outlines: Any, category: Any, area: Any) -> None:
    """Show the spillover explorer.

    Args:
        fits: The fits to choose from, by name.
        outlines: The areas' outlines, or None for no map.
        category, area: The cell at which it opens.
    """
    from lrmar.plots.explorer import explorer

    display(HTML(explorer(fits, outlines, category, area)))


def source(*functions: Any) -> None:
    """Show the package's own code, so that the book cannot drift from it."""
    code = "\n\n".join(inspect.cleandoc("\n" + inspect.getsource(f)) + "\n" for f in functions)
    display(Markdown(f"```python\n{code}```"))
