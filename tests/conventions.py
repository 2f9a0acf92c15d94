"""The conventions of a chapter's text. Each function lists what breaks one of them."""

import ast
import re
import symtable
from itertools import groupby

from pybtex.database import parse_file
from tiny_book import ROOT

from lrmar.publish.chapters import code_cells, tags
from lrmar.publish.editions import LINK
from lrmar.publish.numbering import ANCHOR, anchors
from lrmar.study.parameters import Parameters

WORKS = parse_file(ROOT / "book/references.bib").entries
HIDDEN = {"hide-input", "hide-cell", "remove-input", "remove-cell"}
OWN_SCOPE = (
    ast.FunctionDef | ast.Lambda | ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
)
NAMES = {"eq": "({}.{})", "fig": "Figure {}.{}", "tab": "Table {}.{}"}
MONTHS = "January|February|March|April|May|June|July|August|September|October|November|December"
BY_HAND = re.compile(
    rf"\b(?!{MONTHS})[A-Z][\w'-]+(?: et al\.,? \(?| \(| (?:and|&) [A-Z][\w'-]+, )"
    r"(?:19|20)\d\d[a-z]?[);,]|\bet al\b|\{cite\b"
)


def prose(notebook):
    """Return the Markdown, written or computed, on one line and without its code."""
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    for cell in code_cells(notebook):
        texts += [output.get("data", {}).get("text/markdown", "") for output in cell.outputs]
    return " ".join(re.sub(r"(?s)```.*?```|`[^`]*`", "", "\n".join(texts)).split())


def visible(notebook):
    return [cell for cell in code_cells(notebook) if not tags(cell) & HIDDEN]


def numbers_out_of_order(notebook, chapter):
    found = anchors(notebook)
    for kind in NAMES:
        numbers = [anchor for anchor in found if anchor.startswith(kind)]
        if numbers != [f"{kind}-{chapter}-{n + 1}" for n in range(len(numbers))]:
            yield f"out of order: {numbers}"
    written = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    if written.count(r"\tag") != sum(anchor.startswith("eq") for anchor in found):
        yield r"a \tag{N.M} belongs in an equation whose $$ starts a line"
    if re.search(r"(?m)^[^$\n]*[^\s$][^$\n]*\n\s*\$\$.*\\tag", written):
        yield "a numbered equation needs a blank line before it"


def unnumbered_figures(notebook):
    for cell in code_cells(notebook):
        for node in ast.walk(ast.parse(cell.source)):
            shown = isinstance(node, ast.Call) and ast.unparse(node.func) == "show"
            if shown and "solution" not in tags(cell):
                given = {keyword.arg for keyword in node.keywords}
                if len(node.args) < 4 and not given & {"number", None}:
                    yield f"no number: {ast.unparse(node)[:70]}"


def broken_references(text, pages):
    """`pages` gives the anchors of each notebook by file name, and of this page under ""."""
    for link in LINK.finditer(text):
        if found := ANCHOR.fullmatch(link[3] or ""):
            kind, *number = found.groups()
            if link[3] not in pages.get(link[2].rpartition("/")[2], ()):
                yield f"leads nowhere: {link[0]}"
            if not re.search(rf"(?<![\d.]){number[0]}\.{number[1]}(?!\d)", link[1]):
                yield f"should read {NAMES[kind].format(*number)}: {link[0]}"
    bare = re.sub(r"\*\*(Figure|Table) [\d.]+\*\*", "", LINK.sub("", text))
    for found in re.findall(r"\b(?:Figure|Table|[Ee]quation) \(?\d+\.\d+", bare):
        yield f"not a link: {found}"


def cited_as(work):
    """Return "Hoff", "Ljung and Box" or "Blondel et al."."""
    people = work.persons.get("author") or work.persons["editor"]
    names = [re.sub("[{}]", "", " ".join(p.prelast_names + p.last_names)) for p in people]
    return f"{names[0]} et al." if len(names) > 2 else " and ".join(names)


def faulty_citations(text):
    for link in LINK.finditer(text):
        if not link[2].endswith("bibliography.md") or not link[3]:
            continue
        if link[3] not in WORKS:
            yield f"not in references.bib: {link[0]}"
        elif re.search(r"\d{4}", link[1]):
            who, year = cited_as(WORKS[link[3]]), WORKS[link[3]].fields.get("year")
            if link[1].replace("'s (", " (") not in (f"{who} ({year})", f"{who}, {year}"):
                yield f"should read {who} ({year}): {link[0]}"
    for found in BY_HAND.finditer(LINK.sub("", text)):
        yield f"cited by hand: {found[0]}"


def _names(code):
    """Return the global names that code reads before it sets them, and those that it sets."""

    def read_by(table):
        symbols = (s for s in table.get_symbols() if s.is_referenced() and s.is_global())
        return {s.get_name() for s in symbols}.union(*map(read_by, table.get_children()))

    needed, made = set(), set()
    for statement in ast.parse(code).body:
        table = symtable.symtable(ast.unparse(statement), "cell", "exec")
        own = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        reads = read_by(table)
        if isinstance(statement, ast.AugAssign):
            reads |= own
        elif not isinstance(statement, ast.Assign):
            reads -= own  # a loop or a branch may read what it has just set
        needed |= reads - made
        made |= own
    return needed, made


def hidden_names(notebook):
    """List the names that a visible cell reads, and that a hidden cell was the last to set."""
    hidden = set()
    for cell in code_cells(notebook):
        needed, made = _names(cell.source)
        if tags(cell) & HIDDEN:
            hidden |= made
        else:
            if used := ", ".join(sorted(needed & hidden)):
                yield f"a hidden cell set {used}, used in: {cell.source[:50]!r}"
            hidden -= made


def long_lines(notebook):
    lines = (line for cell in visible(notebook) for line in cell.source.splitlines())
    return (f"over 79 characters: {line}" for line in lines if len(line) > 79)


def solutions_without_words(notebook):
    for is_solution, run in groupby(notebook.cells, lambda cell: "solution" in tags(cell)):
        *_, last = [None, *(cell for cell in run if "remove-cell" not in tags(cell))]
        if is_solution and last.cell_type == "code":
            ending = ast.unparse(ast.parse(last.source).body[-1])
            if not ending.startswith("say("):
                yield f"ends without words: {last.source[-70:]}"


def _set_at_top(node):
    """Yield the names that code sets outside functions and comprehensions."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Name) and isinstance(child.ctx, ast.Store):
            yield child.id
        elif not isinstance(child, OWN_SCOPE):
            yield from _set_at_top(child)


def reused_parameters(notebook):
    """`Study(globals())` would take these variables for parameters when its cell is run again."""
    cells = code_cells(notebook)
    if any("globals()" in cell.source for cell in cells):
        for cell in cells:
            reused = set(_set_at_top(ast.parse(cell.source))) & set(Parameters.names())
            if reused and "parameters" not in tags(cell):
                yield f"sets the parameter {', '.join(sorted(reused))}: {cell.source[:50]!r}"


def bare_assertions(notebook):
    def unclaimed(node):
        if isinstance(node, ast.Assert):
            yield f"outside `with claims():` {ast.unparse(node)[:70]}"
        elif not (isinstance(node, ast.With) and "claims(" in ast.unparse(node.items[0])):
            for child in ast.iter_child_nodes(node):
                yield from unclaimed(child)

    for cell in code_cells(notebook):
        yield from unclaimed(ast.parse(cell.source))


def unmarked_chicago(notebook):
    for cell in notebook.cells:
        if cell.cell_type == "markdown" and "chicago" in tags(cell):
            quoted = all(line.startswith(">") for line in cell.source.splitlines())
            if not (quoted and cell.source.startswith("> **In Chicago")):
                yield f"not a block quote that begins `> **In Chicago.**`: {cell.source[:50]!r}"


def ungraded_exercises(notebook):
    written = "\n".join(cell.source for cell in notebook.cells if "exercise" in tags(cell))
    for exercise in re.split(r"(?m)^### ", written)[1:]:
        heading = exercise.partition("\n")[0]
        graded = re.fullmatch(r"Exercise \d+ \((easy|medium|hard)(, [a-z ]+)?\)", heading)
        if not graded:
            yield f"no difficulty: {heading}"
        elif graded[1] == "hard" and "<details><summary>Hint</summary>" not in exercise:
            yield f"no hint: {heading}"
