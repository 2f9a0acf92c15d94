// Figures have 160 pixels to the inch, and a page has 96.
const drawnWidth = (figure) => 0.6 * figure.naturalWidth;
// At this share of its drawn size, a figure's 8-point labels are 7 pixels high.
const LEGIBLE = 0.68;

// A centred equation leaves room for its number on both sides, which a phone cannot spare.
if (innerWidth <= 600 && window.MathJax) MathJax.chtml = { ...MathJax.chtml, displayAlign: "left" };

// A formula's menu must not offer the parts of MathJax that the site does not carry. Screen readers
// still get each formula as MathML.
addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  const menu = window.MathJax?.startup?.document.menu.menu;
  for (const item of [["Settings", "Renderer"], ["Accessibility"], ["Language"]]) {
    menu?.findID(...item).hide();
  }
});

// The install command names the site's own wheel, wherever the site is served or stored.
addEventListener("DOMContentLoaded", () => {
  const wheel = document.querySelector("a#wheel");
  if (!wheel) return;
  const address = new URL(wheel.href);
  address.username = address.password = "";
  // Between double quotes, a shell would still act on these characters.
  const url = address.href.replace(/[$!`]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`);
  for (const command of document.querySelectorAll(".install pre")) {
    command.textContent = command.textContent.replace(/"\.\/.*"/, () => `"lrmar[lab] @ ${url}"`);
  }
  document.querySelector(".without-script").remove();
});

// An anchor that has moved leads on to its new place. An exercise is known by its number, whatever
// its grade has become.
function forward() {
  const anchor = decodeURIComponent(location.hash.slice(1));
  if (!anchor || document.getElementById(anchor)) return;
  const listed = document.getElementById("moved-anchors")?.textContent ?? "{}";
  const exercise = anchor.match(/^exercise-\d+/)?.[0];
  const regraded = exercise && document.querySelector(`#${exercise}, [id^="${exercise}-"]`);
  const address = new Map(Object.entries(JSON.parse(listed))).get(anchor);
  if (address || regraded) location.replace(address ?? `#${regraded.id}`);
}
addEventListener("DOMContentLoaded", forward);
addEventListener("hashchange", forward);

// A table that is too wide for the page is set tighter. If that is not enough, each of its rows
// becomes a card, in which every value stands under the name of its column.
function fit(table) {
  const overflows = () => table.parentNode.scrollWidth > table.parentNode.clientWidth + 1;
  table.classList.remove("tight", "cards");
  if (overflows()) table.classList.add("tight");
  if (overflows() && nameCells(table)) table.classList.replace("tight", "cards");
}

function nameCells(table) {
  if (!table.tHead || table.querySelector("tbody [rowspan], tbody [colspan]")) return false;
  if (table.querySelector(".column-name")) return true;
  const headers = [...table.tHead.rows].map((row) =>
    [...row.cells].flatMap((cell) => Array(cell.colSpan).fill(cell)),
  );
  for (const cell of table.querySelectorAll("tbody :is(th, td)")) {
    const name = Object.assign(document.createElement("span"), { className: "column-name" });
    for (const header of headers) {
      name.append(...(header[cell.cellIndex]?.cloneNode(true).childNodes ?? []), " ");
    }
    cell.prepend(name);
  }
  return true;
}

addEventListener("load", async () => {
  await Promise.all([window.MathJax?.startup?.promise, document.fonts.ready]);
  for (const table of document.querySelectorAll("article :is(table.dataframe, table.table)")) {
    let width = 0;
    // This also runs when a folded solution is opened.
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width !== width) requestAnimationFrame(() => fit(table));
      width = contentRect.width;
    }).observe(table.parentNode);
  }
});

// On a phone, a wide figure is shrunk only so far that its labels stay legible. The reader swipes
// to see the rest.
addEventListener("load", () => {
  for (const figure of document.querySelectorAll("article a.image-reference img")) {
    const link = figure.closest("a");
    link.style.setProperty("--legible", `${LEGIBLE * drawnWidth(figure)}px`);
    const mark = () => link.classList.toggle("wider", link.scrollWidth > link.clientWidth + 1);
    new ResizeObserver(() => requestAnimationFrame(mark)).observe(link);
  }
});

// A figure is a link to its image. With JavaScript, it opens over the page instead.
document.addEventListener("click", (event) => {
  const figure = event.target.closest("article a.image-reference")?.querySelector("img");
  if (!figure || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();

  const dialog = document.createElement("dialog");
  dialog.className = "enlarged";
  dialog.ariaLabel = "Enlarged figure";
  const close = Object.assign(document.createElement("button"), { textContent: "Close" });
  const image = Object.assign(new Image(), { src: figure.src, alt: figure.alt });
  image.style.setProperty("--drawn", `${drawnWidth(figure)}px`);
  dialog.append(close, image);
  dialog.addEventListener("click", () => dialog.close());
  // The theme keeps Escape from its usual job, and uses the arrow keys to turn the page.
  dialog.addEventListener("keydown", (key) => key.stopPropagation());
  dialog.addEventListener("close", () => dialog.remove());
  // A fixed button does not pass the arrow keys on to the dialog.
  dialog.tabIndex = -1;
  document.body.append(dialog);
  dialog.showModal();
  dialog.focus();
});
