"""The lecture slides: what they take from the chapters, and how they look in a browser."""

import base64
import io
import re
import shutil

import nbformat
import PIL.Image
import pytest
from browser import chromium, visit
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_notebook, new_output
from tiny_book import ROOT

from lrmar.publish import BuildError
from lrmar.publish.assets import finish_assets
from lrmar.publish.slides import SLIDES, build_slides

pytestmark = pytest.mark.slow

DECKS = sorted(f"{path.stem}.html" for path in (ROOT / SLIDES).glob("lecture_*.md"))

GOOD = """# A talk

:::{notes} 2
Say *hello*.

Then go on.
:::

## A result

It is {glued}`07_sums::gain`, by [the chapter](../../notebooks/07_sums.ipynb#fig-7-2).

```{from-book} fig-7-2 Simulated
```

```{from-book} tab-7-1 Simulated
```

:::{notes} 3
Point at it.
:::
"""

BAD = """
## Mistakes

{glued}`07_sums::loss` {glued}`09_none::gain` [A lab](../labs/lab_99.ipynb)

```{from-book} fig-7-9 Simulated
```

```{from-book} fig-7-1 Simulated
```

```{from-book} 7.2 Simulated
```

:::{notes} soon
Words.
:::
"""

MATHS = r"""async () => {
  await MathJax.startup.promise;
  await document.fonts.ready;
  const all = selector => [...document.querySelectorAll(selector)];
  return [
    ...all(".math:not(:has(mjx-container))").map(e => `unrendered maths: ${e.textContent}`),
    ...all("mjx-merror, mjx-mtext[style*='red']").map(e => `faulty maths: ${e.textContent}`),
    ...(document.body.innerText.match(/\$|\\[A-Za-z]{3,}/g) ?? []).map(text => `TeX: ${text}`),
  ];
}"""

EACH_SLIDE = """() => Reveal.getSlides().flatMap((slide, place) => {
  Reveal.slide(place);
  const frame = slide.getBoundingClientRect(), title = slide.firstElementChild.innerText;
  const outside = [...slide.querySelectorAll(":scope > *, td, img, mjx-math")].some(part => {
    const box = part.getBoundingClientRect();
    const clipped = part.matches("td") && part.scrollWidth > part.clientWidth + 1;
    return box.width && (clipped || box.bottom > frame.bottom + 2 || box.right > frame.right + 2);
  });
  // A figure gives way to the words, but only so far. The book shows it at 0.6.
  const small = [...slide.querySelectorAll("img")].some(img => !(
    Math.min(img.width / img.naturalWidth, img.height / img.naturalHeight) > 0.45));
  return [...outside ? [`${title}: overflows`] : [], ...small ? [`${title}: small figure`] : []];
})"""

ON_A_PHONE = """() => [document.documentElement, ...document.querySelectorAll("div.math, figure")]
  .filter(box => box.scrollWidth > box.clientWidth + 1)
  .map(box => `too wide for a phone: ${box.textContent.trim().slice(0, 60)}`)"""


def png(colour):
    picture = io.BytesIO()
    PIL.Image.new("RGB", (80, 30), colour).save(picture, "png")
    return picture.getvalue()


def figure(colour, **metadata):
    data = {"image/png": base64.b64encode(png(colour)).decode()}
    return new_output("display_data", data, metadata={"image/png": metadata})


def caption(label, words):
    text = f'<div class="figure-caption">\n\n**{label}.** {words}\n\n</div>'
    return new_output("display_data", {"text/markdown": text})


def small_project(folder, deck):
    """Write a project of one executed chapter and one deck."""
    shutil.copytree(ROOT / SLIDES, folder / SLIDES, ignore=shutil.ignore_patterns("*.md"))
    (folder / SLIDES / "lecture_1.md").write_text(deck, encoding="utf-8")
    glue = {"scrapbook": {"name": "gain", "mime_prefix": "hidden/"}}
    outputs = [
        figure("red"),
        caption("Figure 7.1", "Red."),
        figure("blue", alt='A "blue" box'),
        caption("Figure 7.2", "It is *blue*."),
        new_output("display_data", {"text/html": "<table><tr><td>42</td></tr></table>"}),
        caption("Table 7.1", "One number."),
        new_output("display_data", {"hidden/text/plain": "'−1.5% <b>'"}, metadata=glue),
    ]
    (folder / "notebooks").mkdir()
    notebook = new_notebook(cells=[new_code_cell(outputs=outputs)])
    nbformat.write(notebook, folder / "notebooks/07_sums.ipynb")
    return folder


def read(path):
    return BeautifulSoup(path.read_text(encoding="utf-8"), "html.parser")


def test_a_deck_takes_its_results_from_the_chapter(tmp_path):
    build_slides(small_project(tmp_path, GOOD), tmp_path / "site")
    folder = tmp_path / "site" / SLIDES
    first, second = read(folder / "lecture_1.html").select("section section")
    assert second.p.text == "It is −1.5% <b>, by the chapter."
    assert second.p.a["href"] == second.figcaption.a["href"]
    assert second.p.a["href"] == "../../notebooks/07_sums.html#fig-7-2"
    assert (folder / second.img["src"]).read_bytes() == png("blue")
    assert second.img["alt"] == 'A "blue" box'
    assert second.figcaption.text == "Figure 7.2 · Simulated"
    assert second.td.text == "42"
    assert [p.text for p in first.aside("p")] == ["Minutes 0 to 2.", "Say hello.", "Then go on."]
    assert [p.text for p in second.aside("p")] == [
        "Minutes 2 to 5.",
        "Point at it.",
        "Figure 7.2 in the book: It is blue.",
        "Table 7.1 in the book: One number.",
    ]


def test_whatever_is_missing_fails_the_build_by_name(tmp_path):
    with pytest.raises(BuildError) as failure:
        build_slides(small_project(tmp_path, GOOD + BAD), tmp_path / "site")
    for words in (
        "07_sums.ipynb glues no loss. It has gain.",
        "There is no notebooks/09_none.ipynb.",
        "The book has no ../labs/lab_99.ipynb.",
        "07_sums.ipynb shows no fig-7-9. It has fig-7-1, fig-7-2, tab-7-1.",
        "gives fig-7-1 no alternative text",
        "such as fig-8-1 or tab-8-1, not 7.2",
        "Give the whole minutes",
        "The slide 'Mistakes' needs one `{notes}` directive.",
    ):
        assert re.search(rf"lecture_1\.md:\d+: .*{re.escape(words)}", str(failure.value)), words


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The real decks, with the little that they need of the rest of the site."""
    site = tmp_path_factory.mktemp("slides")
    build_slides(ROOT, site)
    shutil.copytree(ROOT / "book/_static", site / "_static")
    finish_assets(site / "_static")
    return site


def test_the_course_links_each_deck():
    course = (ROOT / "book/course.md").read_text(encoding="utf-8")
    assert sorted(set(re.findall(r'href="slides/(\w+\.html)', course))) == DECKS


@pytest.mark.parametrize("name", DECKS)
def test_a_deck_fills_an_hour_and_has_notes_and_the_citys_notice(site, name):
    deck = read(site / SLIDES / name)
    slides = deck.select("section section")
    assert all(len(slide.aside.text.split()) > 20 for slide in slides)
    assert 50 <= sum(int(slide.aside["data-minutes"]) for slide in slides) <= 60
    notice = re.search(r"> (This site .*)", (ROOT / "book/responsible_use.md").read_text("utf-8"))
    assert notice[1] in " ".join(slides[-1].text.replace("’", "'").split())


def test_every_slide_works_wide_and_narrow_and_every_file_is_used(site):
    problems, asked = [], set()
    with visit(site) as (tab, address):
        tab.on("request", lambda request: asked.add(request.url))
        tab.on("pageerror", lambda error: problems.append(f"script error: {error}"))
        tab.on("console", lambda m: m.type == "error" and problems.append(f"{m.text} {m.location}"))
        for name in DECKS:
            tab.set_viewport_size({"width": 1280, "height": 720})
            tab.goto(f"{address}{SLIDES}/{name}")
            tab.wait_for_selector(".reveal.ready")
            problems += tab.evaluate(MATHS) + tab.evaluate(EACH_SLIDE)
            tab.set_viewport_size({"width": 375, "height": 800})
            tab.reload()
            problems += tab.evaluate(MATHS) + tab.evaluate(ON_A_PHONE)
            assert tab.locator("aside.notes").last.is_visible()
        assert not problems, "\n".join(problems)
        assert all(url.startswith(address) for url in asked if not url.startswith("data:"))
        files = (path for path in (site / SLIDES).rglob("*") if path.is_file())
        unused = [f.name for f in files if address + f.relative_to(site).as_posix() not in asked]
        assert unused == ["LICENSE"]

        tab.set_viewport_size({"width": 1280, "height": 720})
        tab.reload()
        tab.wait_for_selector(".reveal.ready")
        tab.add_style_tag(content=".deck h2 { padding-bottom: 400px }")
        assert {"overflows", "small figure"} == {
            problem.rpartition(": ")[2] for problem in tab.evaluate(EACH_SLIDE)
        }


def test_from_a_disk_the_speakers_view_follows_and_each_slide_prints_on_a_page(site):
    deck = site / SLIDES / DECKS[0]
    slides = read(deck).select("section section")
    with chromium() as tab:
        tab.goto(deck.as_uri())
        tab.wait_for_selector(".reveal.ready")
        with tab.expect_popup() as opened:
            tab.keyboard.press("s")
        notes = opened.value.locator(".speaker-controls-notes")
        notes.get_by_text(slides[0].aside.p.text).wait_for()
        tab.keyboard.press("ArrowRight")
        notes.get_by_text(slides[1].aside.p.text).wait_for()
        opened.value.frame_locator("#current-slide iframe").locator(".present > h2").wait_for()
        opened.value.close()

        tab.goto(f"{deck.as_uri()}?print-pdf")
        tab.locator(".pdf-page").last.wait_for()
        pdf = tab.pdf(prefer_css_page_size=True)
        assert len(re.findall(rb"/Type /Page\b", pdf)) == len(slides)
