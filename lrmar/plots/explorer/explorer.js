// The controls and the tables. Labels come from users' files, so they enter only as text nodes.

function make(tag, attributes = {}, ...children) {
  const svg = ["svg", "polygon", "polyline", "line"].includes(tag);
  const node = document.createElementNS(`http://www.w3.org/${svg ? "2000/svg" : "1999/xhtml"}`, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// A band over the months, with a grey line at zero and an orange one at the chosen month.
function sparkline(months, month) {
  const values = [0, ...months.flat().filter(Number.isFinite)];
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const x = h => 2 + (96 * h) / (months.length - 1);
  const y = value => 28 - (26 * ((value || 0) - low)) / (high - low || 1);
  const trace = i => months.map((band, h) => `${x(h)},${y(band[i])}`);
  return make("svg", { viewBox: "0 0 100 30", "aria-hidden": true },
    make("polygon", { points: [...trace(1), ...trace(2).reverse()].join(" ") }),
    make("line", { x1: 0, x2: 100, y1: y(0), y2: y(0), stroke: "#888" }),
    make("line", { x1: x(month), x2: x(month), y1: 0, y2: 30, stroke: "#e69f00" }),
    make("polyline", { points: trace(0).join(" ") }));
}

function listing(heading, names, series, { month, unit }, draws) {
  const rows = series.map((months, i) => {
    const texts = writtenBand(months[month], unit, draws);
    const [mean, lower, upper] = texts.map((text, j) => make("data", { value: months[month][j] }, text));
    return make("tr", {},
      make("th", { scope: "row" }, names[i]),
      make("td", {}, sparkline(months, month)),
      make("td", {}, make("b", {}, mean), make("small", {}, lower, " to ", upper)));
  });
  const titles = [heading, "Over the months", "Mean, 90% interval"];
  const head = make("tr", {}, ...titles.map(title => make("th", { scope: "col" }, title)));
  return make("table", {}, make("thead", {}, head), make("tbody", {}, ...rows));
}

function controls(data) {
  const numbered = names => names.map((name, i) => [i, name]);
  const kinds = [[0, "In that cell alone"], [1, "Generalised"]];
  const menus = [
    ["area", "Area", numbered(data.areas), data.start.area],
    ["category", "Category", numbered(data.categories), data.start.category],
    ["percent", "Change", [-50, -20, -10, 10, 20, 50].map(p => [p, written(p, "percent")]), -20],
    ["model", "Model", numbered(data.models.map(model => model.name)), 0],
    ["source", "Carried by", [["both", "Everything"], ["level", "The level"], ["autoregression", "A and B"]], "both"],
    ["generalised", "Kind of shock", kinds.slice(0, data.models[0].SigmaA ? 2 : 1), 0],
    ["scope", "Areas show", [["same", "That category"], ["all", "All categories"]], "same"],
    ["unit", "Unit", [["reports", "Reports"], ["percent", "Percent"]], "reports"],
    ["cumulative", "Period", [[0, "In the month"], [1, "Cumulated"]], 0],
  ].map(([name, title, options, first]) => {
    const menu = make("select", { name }, ...options.map(([value, text]) => make("option", { value }, text)));
    menu.value = first;
    return make("label", {}, title, menu);
  });
  const slider = make("input", { name: "month", type: "range", min: 0, max: data.horizon, value: 1 });
  return make("form", { autocomplete: "off" }, ...menus,
    make("label", { class: "month" }, make("span", {}, "Months later: ", make("b")), slider));
}

function start(root) {
  const data = JSON.parse(root.querySelector("script[type='application/json']").textContent);
  for (const model of data.models) {
    for (const [name, x] of Object.entries(model.matrices)) model[name] = unpack(x, data.digits);
  }
  const form = controls(data);
  const headline = make("p", { class: "headline", role: "status" });
  const canvas = make("canvas", { tabindex: 0, role: "application",
    "aria-label": "Map of the responses. The arrow keys move the change to another area." });
  const [key, pointed] = [make("div", { class: "key" }), make("p", { class: "note pointed" })];
  const [parts, areas, there] = ["parts", "areas", "there"].map(name => make("div", { class: name }));
  const frame = make("div", { class: "frame" }, canvas);
  const map = data.map && new AreaMap(canvas, data.map, data.areas, data.colours);
  key.style.backgroundImage = `linear-gradient(90deg, ${data.colours})`;
  const note = text => make("p", { class: "note" }, text);
  const figure = make("div", {}, frame, key, pointed,
    note("Teal is a fall and brown a rise. A dot marks an interval that excludes zero. The scale is set by the other areas."));
  root.querySelector(".waiting").replaceWith(
    make("p", { class: "caution" }, "These are associations in reports, not effects of policing."),
    form, headline, make("div", { class: "views" }, ...(map ? [figure] : []), parts),
    make("details", map ? {} : { open: "" }, make("summary", {}, "Every area"), areas),
    make("details", {}, make("summary", {}, "Every category in the chosen area"), there),
    note(`From ${data.models[0].draws} posterior draws. Percentages refer to the mean count of the last ` +
      "12 months. Numbers are rounded to hide their Monte Carlo error, and have two digits at most. " +
      "The level's part is the response that A = B = 0 would give. The filter's gains are treated " +
      "as known, so the intervals leave out their uncertainty."));

  const settings = () => Object.fromEntries(
    [...new FormData(form)].map(([name, value]) => [name, Number.isNaN(+value) ? value : +value]));
  let series, city;

  function compute() {
    const model = data.models[settings().model];
    form.elements.source.disabled = !model.weights;
    if (!model.weights) form.elements.source.value = "both";
    const s = settings();
    const split = sources(model, s, data.horizon);
    const groups = split[s.source ?? "both"];
    city = Object.values(split).map(each => bands(each.parts[4], s.unit, s.cumulative));
    const banded = name => groups[name].map(group => bands(group, s.unit, s.cumulative));
    series = { parts: banded("parts"), areas: banded(s.scope), there: banded("there") };
  }

  function describe(area) {
    const { month, unit, model } = settings();
    const band = series.areas[area]?.[month];
    pointed.textContent = band ? `${data.areas[area]}: ${inWords(band, unit, data.models[model].draws)}`
      : "Click an area, or use the arrow keys on the map.";
  }

  function show() {
    const s = settings();
    const level = data.models[s.model].level[s.category][s.area];
    const when = s.cumulative ? `Up to month ${s.month}` : `In month ${s.month}`;
    const { draws } = data.models[s.model];
    const [whole, kept, rest] = city.map(months => inWords(months[s.month], s.unit, draws));
    form.querySelector(".month b").textContent = s.month;
    headline.textContent = `${data.categories[s.category]} in ${data.areas[s.area]}` + (level
      ? `, now ${level.toFixed(level < 10 ? 1 : 0)} reports a month, changes by ` +
        `${written(s.percent, "percent")} in month 0. ${when}, the city's reports differ by ${whole}` +
        (kept ? `: ${kept} from the change itself and the level, and ${rest} from the autoregression.` : ".")
      : " had no reports in the last 12 months, so a percentage changes nothing.");
    const names = data.parts.map(name => name[0].toUpperCase() + name.slice(1));
    parts.replaceChildren(listing("Where", names, series.parts, s, draws));
    areas.replaceChildren(listing("Area", data.areas, series.areas, s, draws));
    there.replaceChildren(listing("Category", data.categories, series.there, s, draws));
    if (!map) return;
    const others = series.areas.filter((_, q) => q !== s.area).flat();
    const largest = Math.max(0, ...others.map(([mean]) => Math.abs(mean) || 0)) || 1;
    const place = Math.max(Math.floor(Math.log10(largest)), FINEST_PLACE);
    const limit = Math.ceil(largest / 10 ** place) * 10 ** place;
    const now = series.areas.map(months => months[s.month]);
    const clear = now.map(([, lower, upper]) => lower < upper && (lower > 0 || upper < 0));
    map.paint(now.map(([mean]) => mean / limit), clear, s.area);
    key.replaceChildren(...[-limit, 0, limit].map(x => make("span", {}, written(x, s.unit, place))));
    describe(-1);
  }

  function choose(area) {
    if (area < 0) return;
    form.elements.area.value = area;
    compute();
    show();
  }

  form.addEventListener("input", event => {
    if (event.target.name !== "month") compute();
    show();
  });
  form.addEventListener("submit", event => event.preventDefault());
  // The book turns the page on an arrow key.
  root.addEventListener("keydown", event => event.key in ARROWS && event.stopPropagation());
  canvas.addEventListener("click", event => choose(map.under(event)));
  canvas.addEventListener("pointermove", event => describe(map.under(event)));
  canvas.addEventListener("keydown", event => {
    if (!(event.key in ARROWS) || event.altKey) return;
    event.preventDefault();
    choose(map.beside(settings().area, ARROWS[event.key]));
  });
  choose(data.start.area);
}

document.querySelectorAll(".lrmar-explorer > .waiting").forEach(note => start(note.parentNode));
