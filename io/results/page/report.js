// Text from the input reaches the page through text nodes only.

const report = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const SIDES = [["north", "south"], ["east", "west"], ["up", "down"]];
const NAME_COLUMNS = ["from", "to", "backsight"];

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function showHeader() {
  document.title = `${report.title} - struve`;
  byId("title").append(report.title);
  byId("verdict").classList.toggle("sound", report.sound);
  byId("verdict").append(...report.verdict.map((sentence) => element("p", {}, sentence)));
  byId("warnings").append(...report.warnings.map((warning) => element("li", {}, warning)));
  byId("facts").append(...report.facts.map(([name, value]) => element("div", {}, element("dt", {}, name),
    element("dd", {}, /^\d+$/.test(value) ? Number(value).toLocaleString("en") : value))));
  byId("footer").append(`struve ${report.version}. Lengths are metres; angular residuals are seconds. The CSV files beside this page hold every figure.`);
}

function describeStation({ id, status, level, major, minor, azimuth, up, shift, error, rough }) {
  const parts = [level > 1 ? `${status}, junction of level ${level}` : status];
  if (major !== null) parts.push(`ellipse ${formatLength(major)} by ${formatLength(minor)} at ${azimuth}°`);
  if (up !== null) parts.push(`height error ${formatLength(up)}`);
  if (rough && error) parts.push(`largest error about ${formatLength(+error.toPrecision(2))}`);
  const shifts = shift.flatMap((metres, axis) => (metres ? [`${formatLength(Math.abs(metres))} ${SIDES[axis][+(metres < 0)]}`] : []));
  if (shifts.length) parts.push(`shifted ${shifts.join(", ")}`);
  return `${id}: ${parts.join(", ")}.`;
}

function showLegend(map) {
  const levels = [...new Set(map.stations.map((station) => station.level))].filter((level) => level > 1).sort((a, b) => a - b);
  const entries = [["▲", "black", "fixed"], ["■", COLOURS.station, "adjusted"], ["■", COLOURS.rejected, "not determined"],
    ...levels.map((level) => ["■", NetworkMap.colourOf({ status: "adjusted", level }), `junction, level ${level}`]),
    ["━", COLOURS.suspect, "suspect"], ["━", COLOURS.rejected, "rejected"], ["○", COLOURS.ellipse, "one-sigma ellipse"]];
  if (map.typicalShift) entries.push(["→", COLOURS.shift, "shift from the given place"]);
  const [least, most] = map.errorRange;
  for (const error of least ? [least, Math.sqrt(least * most), most] : []) {
    entries.push(["●", `rgb(${map.errorColour(error)})`, `error of ${formatLength(+error.toPrecision(2))}`]);
  }
  byId("legend").append(...entries.map(([mark, colour, name]) => element("span", {}, element("b", { style: `color: ${colour}` }, mark), name)));
  const notes = levels.length ? [] : ["With --blocks N, junction stations are coloured by Helmert level and sigma0 is given by block."];
  if (!map.data.whole) {
    notes.unshift(`The network is too large to draw whole, so the map is a summary: ${map.stations.length.toLocaleString("en")} of `
      + `${map.data.placed.toLocaleString("en")} stations are drawn, among them the weakest, the most shifted and those of suspect observations. The search finds all. `
      + (map.data.density ? "Shading shows the density or the errors of all stations; other observations are not drawn." : "Some observations are not drawn."));
  }
  byId("map-note").append(notes.join(" "));
}

function showMap() {
  const say = (text) => byId("selection").replaceChildren(text);
  const map = new NetworkMap(byId("map"), byId("map-data").textContent, (stations) => say(stations.map(describeStation).join(" ")));
  if (map.stations.length === 0) {
    byId("map-section").hidden = true;
    byId("map-note").append("There is no map, because no station has horizontal coordinates.");
    return null;
  }
  const control = (id, event, act) => byId(id).addEventListener(event, ({ target }) => { act(target); map.redraw(); });
  control("show-lines", "change", (box) => { map.showLines = box.checked; });
  control("show-ellipses", "change", (box) => { map.showEllipses = box.checked; });
  control("show-errors", "change", (box) => { map.showErrors = box.checked; });
  control("show-shifts", "change", (box) => { map.showShifts = box.checked; });
  control("ellipse-size", "input", (slider) => { map.ellipseSize = 4 ** slider.value; });
  control("zoom-in", "click", () => map.zoom(2));
  control("zoom-out", "click", () => map.zoom(0.5));
  control("zoom-all", "click", () => map.fit(map.stations));
  byId("search").addEventListener("submit", (event) => {
    event.preventDefault();
    const query = byId("query").value.trim();
    const found = map.find(query);
    if (found) map.visit([found]);
    else say(`There is no station "${query}".`);
  });
  showLegend(map);
  return map;
}

function showHistogram() {
  const { histogram, binWidth } = report;
  const total = histogram.reduce((a, b) => a + b);
  if (total === 0) return;
  const [barWidth, height, middle] = [12, 200, (histogram.length - 1) / 2];
  const expected = (w) => (total * binWidth * Math.exp((-w * w) / 2)) / Math.sqrt(2 * Math.PI);
  const top = (count) => height * (1 - (0.97 * count) / Math.max(...histogram, expected(0)));
  const left = (w) => (w / binWidth + middle + 0.5) * barWidth;
  const curve = Array.from({ length: 101 }, (_, step) => (step - 50) / 10).map((w) => `${left(w)},${top(expected(w))}`);
  const chart = shape("svg", { viewBox: `0 0 ${barWidth * histogram.length} ${height + 18}`, role: "img" },
    ...histogram.map((count, bin) => shape("rect",
      { x: bin * barWidth + 0.5, width: barWidth - 1, y: top(count), height: height - top(count) }, shape("title", {}, `${count}`))),
    shape("polyline", { points: curve.join(" ") }),
    ...[-5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 5].map((w) => shape("text", { x: left(w), y: height + 14 }, `${w}`)));
  byId("panels").append(element("section", { id: "histogram" }, element("h2", {}, "Standardized residuals"), chart,
    element("p", { className: "note" }, `${report.statistic} against the normal curve. The outer bars hold all beyond them.`)));
}

/** Four decimals, or three digits of a smaller number. */
function shorten(text) {
  if (!/\.\d{5}/.test(text)) return text;
  return Math.abs(text) < 0.01 ? (+text).toPrecision(3) : (+text).toFixed(4);
}

function showTable({ title, note, columns, rows }, map) {
  const namesStation = (column) => NAME_COLUMNS.includes(column) || (column === "id" && title.endsWith("stations"));
  const numeric = columns.map((column, at) => !namesStation(column) && rows.every((row) => !Number.isNaN(+row[at])));
  const cell = (row, at) => {
    if (numeric[at]) return element("td", { className: "number", title: row[at] }, shorten(row[at]));
    if (!namesStation(columns[at]) || !map?.byId.has(row[at])) return element("td", {}, row[at]);
    const stations = row.filter((id, other) => namesStation(columns[other]) && map.byId.has(id)).map((id) => map.byId.get(id));
    return element("td", {}, element("a", { href: "#map-section", onclick: () => map.visit(stations) }, row[at]));
  };
  const body = element("tbody", {});
  const fill = () => body.replaceChildren(...rows.map((row) => element("tr", {}, ...row.map((_, at) => cell(row, at)))));
  const heads = columns.map((column, at) => element("th", { className: numeric[at] ? "number" : "", tabIndex: 0 }, column.replaceAll("_", " ")));
  heads.forEach((head, at) => {
    head.onclick = () => {
      const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      rows.sort((a, b) => sign * (numeric[at] ? a[at] - b[at] : a[at].localeCompare(b[at], "en", { numeric: true })));
      fill();
    };
    head.onkeydown = (event) => event.key !== "Enter" || head.onclick();
  });
  fill();
  byId("panels").append(element("section", { className: columns.length > 6 ? "wide" : "" }, element("h2", {}, title),
    element("div", { className: "scroll" }, element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body)),
    element("p", { className: "note" }, note)));
}

showHeader();
const networkMap = showMap();
showHistogram();
for (const table of report.tables) showTable(table, networkMap);
