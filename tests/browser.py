"""Open every page of a built site in Chromium, and list what a reader would find wrong."""

import functools
import os
import re
import shutil
import threading
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import sync_playwright

WIDTHS = (1280, 375)

LAYOUT = """async () => {
  document.querySelectorAll("article details").forEach(details => details.open = true);
  // Tables are fitted in the frame after the one in which their room changes.
  for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
  const clipped = [...document.querySelectorAll("article :is(table.dataframe, table.table)")]
    .filter(table => table.parentNode.scrollWidth > table.parentNode.clientWidth + 1);
  // On a phone, a long equation scrolls sideways.
  const long = [...document.querySelectorAll("article div.math, article div.math > *")]
    .filter(box => innerWidth > 1000 && box.scrollWidth > box.clientWidth + 4);
  const boxes = [document.documentElement, ...document.querySelectorAll(
    ".bd-article-container, .bd-article, .cell_output")];
  const squeezed = [...document.querySelectorAll("article img")].filter(img => img.height &&
    Math.abs(img.height - img.width * img.naturalHeight / img.naturalWidth) > 3);
  return [
    ...boxes.filter(box => box.scrollWidth > box.clientWidth + 1)
      .map(box => `${box.className || "the page"} is too wide: ${box.innerText.slice(0, 60)}`),
    ...clipped.map(table => `clipped table: ${table.innerText.slice(0, 60)}`),
    ...long.map(box => `clipped equation: ${box.textContent.slice(0, 60)}`),
    ...squeezed.map(img => `distorted image ${img.src}`),
  ];
}"""

CONTENT = r"""() => {
  const all = selector => [...document.querySelectorAll(selector)];
  const prose = document.querySelector("article")?.cloneNode(true) ?? document.createElement("p");
  prose.querySelectorAll("pre, code, .math, .text_html, script, style").forEach(e => e.remove());
  const tex = /\$\$|\$[^\s$\d][^$\n]*[\\_^][^$\n]*\$|\$[A-Za-z]\$|\\[A-Za-z]{3,}/g;
  return [
    ...all(".math:not(:has(mjx-container))").map(e => `unrendered maths: ${e.textContent}`),
    ...all("mjx-merror, mjx-mtext[style*='red']").map(e =>
      `faulty maths: ${e.closest("mjx-container").textContent}`),
    ...all(".text_html mjx-container").map(e => `a label was typeset: ${e.textContent}`),
    ...(prose.textContent.match(tex) ?? []).map(text => `TeX in the prose: ${text}`),
    ...all("article img").filter(img => !img.naturalWidth).map(img => `no image at ${img.src}`),
    ...all("article img").filter(img => !img.alt || img.alt.endsWith(".png"))
      .map(img => `no alternative text for ${img.src}`),
  ];
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def chromium():
    """Yield a tab of a browser that can reach nothing but loopback."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    closed = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=[closed, "--disable-background-networking"]
        )
        tab = browser.new_page()
        tab.set_default_timeout(120_000)
        yield tab


@contextmanager
def visit(folder):
    """Yield a browser tab, and the address at which `folder` is served on loopback."""
    handler = functools.partial(QuietHandler, directory=folder)
    with chromium() as tab, ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield tab, f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


def pages(folder):
    """Return the site's pages, without those that only lead to another."""
    paths = [path for path in sorted(folder.rglob("*.html")) if "_static" not in path.parts]
    return [path for path in paths if 'http-equiv="refresh"' not in path.read_text("utf-8")]


def broken_links(folder):
    soups = {p.resolve(): BeautifulSoup(p.read_text("utf-8"), "html.parser") for p in pages(folder)}
    anchors = {path: {tag["id"] for tag in soup.find_all(id=True)} for path, soup in soups.items()}
    problems = []
    for path, soup in soups.items():
        for link in soup.find_all("a", href=True):
            url = urlsplit(link["href"])
            if url.scheme:
                continue
            target = (path.parent / unquote(url.path)).resolve() if url.path else path
            found = target.is_file() and target.is_relative_to(folder.resolve())
            if not found or unquote(url.fragment) not in {"", *anchors.get(target, ())}:
                problems.append(f"{path.name}: broken link {link['href']}")
    return problems


def problems_in(folder):
    """Return broken links, and each page's errors, outside requests, bad maths and overflow."""
    problems, seen = broken_links(folder), []
    with visit(folder) as (tab, address):

        def refuse(route):
            seen.append(f"outside request to {route.request.url}")
            route.abort()

        tab.route(lambda url: not url.startswith(address), refuse)
        tab.on("pageerror", lambda error: seen.append(f"script error: {error}"))
        tab.on("console", lambda m: m.type == "error" and seen.append(f"{m.text} {m.location}"))
        for path in pages(folder):
            tab.goto(address + path.relative_to(folder).as_posix())
            tab.evaluate("async () => { await window.MathJax?.startup?.promise; }")
            tab.evaluate("async () => { await document.fonts.ready; }")
            seen += tab.evaluate(CONTENT)
            for width in WIDTHS:
                tab.set_viewport_size({"width": width, "height": 800})
                tab.evaluate("() => document.getAnimations().forEach(motion => motion.finish())")
                seen += [f"at {width} px, {problem}" for problem in tab.evaluate(LAYOUT)]
            problems += [f"{path.name}: {problem}" for problem in seen]
            seen.clear()
    return problems


def assert_explorer_shows(tab, fit, category, area):
    """Compare every number in the explorer's tables with `fit.impulse_response`."""
    form = tab.locator(".lrmar-explorer form").evaluate("f => Object.fromEntries(new FormData(f))")
    draws = re.search(r"From (\d+) posterior draws", tab.locator(".lrmar-explorer").inner_text())
    options = {name: int(form[name]) for name in ("percent", "generalised", "cumulative")}
    options |= {"unit": form["unit"], "draws": int(draws[1]), "horizon": int(form["month"])}
    options["source"] = form.get("source", "both")
    cells, areas, parts = (
        fit.impulse_response(category, area, by=by, **options).isel(horizon=-1)
        for by in ("cell", "area", "part")
    )
    areas = cells.sel(category=category) if form["scope"] == "same" else areas
    for name, response in (("parts", parts), ("areas", areas), ("there", cells.sel(area=area))):
        rows = tab.locator(f".lrmar-explorer .{name} tbody")
        labels = [text.lower() for text in rows.locator("th").all_text_contents()]
        assert labels == [label.lower() for label in response[next(iter(response.dims))].values]
        numbers = rows.locator("data")
        held = np.array(numbers.evaluate_all("all => all.map(x => x.value)"), float).reshape(-1, 3)
        text = " ".join(numbers.all_text_contents()).replace("–", "nan")
        shown = np.array(re.sub("[,%]", "", text).replace("−", "-").split(), float).reshape(-1, 3)
        expected = response.to_dataarray().values.T
        # The page holds each draw to 1/4,000 of its range.
        width = np.ptp(expected, axis=1, keepdims=True)
        slack = 0.002 * (abs(expected) + width) + 1e-4
        assert np.isclose(held, expected, 0, np.nan_to_num(slack), True).all()
        for exact, rounded in zip(held, shown, strict=True):
            if np.isfinite(exact).all():
                assert_honestly_rounded(exact, rounded, int(draws[1]))


def assert_honestly_rounded(band, shown, draws):
    """The last digit is no finer than the Monte Carlo error, and no coarser than it need be."""
    error = 0.64 * (band[2] - band[1]) / draws**0.5
    least = max(error, abs(band).max() / 99.999, 0.00099)
    step = 10 ** np.ceil(np.log10(least))
    assert np.allclose(shown / step, np.round(shown / step)), (band, shown)
    assert (abs(shown - band) <= 0.5001 * step).all(), (band, shown)
