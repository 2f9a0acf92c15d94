"""`lrmar brief`: run the brief's notebook on a city's data, and write its outputs as one page."""

import html
import re
import shutil
import sys
import tempfile
from collections.abc import Sequence
from contextlib import closing, redirect_stdout
from io import StringIO
from pathlib import Path
from urllib.parse import quote

import xarray as xr
from markdown_it import MarkdownIt
from nbformat import NotebookNode

from lrmar._version import __version__
from lrmar.errors import InputError
from lrmar.publish import reruns
from lrmar.publish.chapters import Chapter, save
from lrmar.publish.execution import execute
from lrmar.publish.forecasts import announce, check_target
from lrmar.study.briefing import TABLES, brief_model
from lrmar.study.parameters import LABEL_LISTS, READER, UNNAMED, Parameters
from lrmar.study.provenance import for_readers
from lrmar.support.files import replacing_file
from lrmar.support.resources import bundled

_USED = {"data", "name", "irregular", "boundaries", "boundary_key", "start", "end"}
_USED |= {"origins", "seed", *READER, *LABEL_LISTS}

# A cell that holds an estimate and then its range, such as "571 (507 to 639)".
_RANGE = re.compile(r"(<td>[\d,.]+ )(\([\d,.]+\sto [\d,.]+\))(?=</td>)")

_PAGE = """\
<!DOCTYPE html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>
{style}</style>
</head>
<body>
<article>
<h1>{title}</h1>
{sections}
<footer>Made with lrmar {version}. The full tables are beside this page: {tables}.</footer>
</article>
</body>
</html>
"""


def write_brief(parameters: Parameters, out: Path) -> Path:
    """Write the page to `out` and its tables beside it, and return the page to open."""
    if unused := [name for name in parameters.changed() if name not in _USED]:
        raise InputError(f"A brief has no use for {', '.join(unused)}. Leave that out.")
    check_target(out, parameters, parameters.boundaries, "an HTML")
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A brief is a web page, so {out} should end in .html. Change --out.")
    tables = {name: out.with_name(f"{out.stem}_{name}.csv") for name in TABLES}
    for path in tables.values():
        check_target(path, parameters)
    with reruns.noted() as notes:
        counts = parameters.counts()
        brief_model(counts)
    # The notebook gives its own account of the data, so these warnings are left off the page.
    on_the_data = len(notes)
    with reruns.noted() as on_outlines:
        outlines = parameters.outlines(counts)
    notes += on_outlines
    announce(counts)
    if counts.attrs["name"] == UNNAMED:
        print("The data do not name their city. Give it with --name.", file=sys.stderr)
    out.parent.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix="lrmar-") as name:
        folder = Path(name)
        injected = reruns.from_notebooks(reruns.save_data(counts, outlines, folder))
        injected |= {"origins": parameters.origins, "seed": parameters.seed}
        path = folder / "notebooks" / f"{reruns.BRIEF}.ipynb"
        save(reruns.edition(Chapter(bundled("notebooks") / f"{reruns.BRIEF}.py"), injected), path)
        # A few short chains do not repay compiling.
        outcomes = execute([path], 1, injected, {"LRMAR_COMPILE": "off"})
        with redirect_stdout(StringIO()), closing(outcomes):
            save(reruns.finished(next(outcomes), notes), path)
        page = _page(counts, reruns.sections(path), notes[on_the_data:], list(tables.values()))
        for table, target in tables.items():
            with replacing_file(target) as draft:
                shutil.copyfile(folder / "results" / f"{table}.csv", draft)
    with replacing_file(out) as draft:
        draft.write_text(page, encoding="utf-8")
    return out.absolute()


def _page(
    counts: xr.DataArray,
    sections: Sequence[tuple[str, list[NotebookNode]]],
    notes: Sequence[str],
    tables: Sequence[Path],
) -> str:
    bodies = [(heading, _blocks(outputs)) for heading, outputs in sections]
    if notes:
        items = "".join(f"<li>{html.escape(for_readers(note))}</li>" for note in notes)
        bodies.append(("Warnings", f"<ul>{items}</ul>"))
    city = "" if counts.attrs["name"] == UNNAMED else f"{counts.attrs['name']}: "
    month = counts.get_index("time")[-1]
    return _PAGE.format(
        title=html.escape(f"{city}{'p' if city else 'P'}olice reports, {month:%B %Y}"),
        version=__version__,
        style=Path(__file__).with_suffix(".css").read_text(encoding="utf-8"),
        sections="\n".join(
            f"<section>\n<h2>{heading}</h2>\n{body}\n</section>" for heading, body in bodies
        ),
        tables=", ".join(f'<a href="{quote(p.name)}">{html.escape(p.name)}</a>' for p in tables),
    )


def _blocks(outputs: Sequence[NotebookNode]) -> str:
    """Turn outputs into HTML, with each picture or table and its caption as one figure."""
    blocks: list[str] = []
    for output in outputs:
        if "image/png" in output.data:
            about = output.metadata["image/png"]
            source = f"data:image/png;base64,{output.data['image/png'].strip()}"
            alt = html.escape(about["alt"])
            blocks.append(f'<img alt="{alt}" width="{about["width"]}" src="{source}">')
        elif "text/html" in output.data:
            blocks.append(_RANGE.sub(r"\1<small>\2</small>", output.data["text/html"]))
        else:
            text = MarkdownIt().render(output.data["text/markdown"])
            is_caption = text.startswith('<div class="figure-caption"')
            blocks.append(f"<figure>\n{blocks.pop()}\n{text}</figure>" if is_caption else text)
    return "\n".join(blocks)
