// What all views share: data, colours, words and the look of a chart.

const PALETTE = [
  "#2f6fba", "#e07b1a", "#2e9450", "#cf3f45", "#8659b8", "#12929e", "#cf5aa3", "#94632f", "#858f14", "#39424e",
];
const INK = "#1f2933";
const GREY = "#8b95a1";
const MOST_KEPT_COLOURS = 2000;
const SECOND = 1000;
const DAY = 86400 * SECOND;

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);

async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Children that are strings become text nodes, so users' text is never parsed as markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Plotly reads a subset of HTML in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const clipped = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);
const hoverText = (lines) => lines.filter(Boolean).map((line) => plain(clipped(line, 90))).join("<br>");
const quiet = (text) => element("span", { className: "quiet" }, text);
const notice = (text, kind = "") => element("p", { className: `notice ${kind}` }, text);

let chosenColours = new Map(); // of the tenant being drawn

// Bands come biggest first. Each takes the least used colour that no band of its time has.
// Those in `kept`, from an earlier drawing, keep theirs.
function chooseColours(bands, kept = new Map()) {
  const users = PALETTE.map((colour) => ({ colour, bands: bands.filter(({ id }) => kept.get(id) === colour) }));
  chosenColours = kept;
  for (const id of [...kept.keys()].slice(0, -MOST_KEPT_COLOURS)) kept.delete(id);
  for (const band of bands.filter(({ id }) => !kept.has(id))) {
    const overlaps = (other) => other.times[0] <= band.times.at(-1) && band.times[0] <= other.times.at(-1);
    const [free] = users.filter((each) => !each.bands.some(overlaps)).sort((a, b) => a.bands.length - b.bands.length);
    free?.bands.push(band);
    chosenColours.set(band.id, free?.colour);
  }
}

// Once the palette is used up, hues step by the golden angle.
function colourOf(id) {
  if (id < 0) return GREY;
  return chosenColours.get(id) ?? `hsl(${Math.round((id * 137.508) % 360)}, ${40 + (id % 2) * 15}%, ${36 + (id % 3) * 5}%)`;
}

function chip(id) {
  const made = element("span", { className: "chip", title: `cluster ${id}` }, String(id));
  made.style.background = colourOf(id);
  return made;
}

const whole = (value) => Math.round(value).toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (part, all) => (all ? `${((100 * part) / all).toFixed(1)}%` : "–");

function figure(value, digits = 3) {
  if (value === null) return "–";
  return Math.abs(value) >= 10 ** digits && Math.abs(value) < 1e12 ? whole(value) : String(+value.toPrecision(digits));
}

function distanceUnit(story) {
  if (story.metric === "haversine") return " km";
  return { standard: " standard deviations", auto: " fitted units" }[story.scale] ?? "";
}

// Enough to tell the tenant's clusters apart, even far from zero.
function digitsFor(value, axis, story) {
  if (story.metric === "haversine") return 5;
  story.spreads ??= [];
  if (!(axis in story.spreads)) {
    const values = story.frames.flatMap((frame) => frame.clusters.map(({ center }) => center?.[axis] ?? value));
    story.spreads[axis] = values.reduce((a, b) => Math.max(a, b), value) - values.reduce((a, b) => Math.min(a, b), value);
  }
  return Math.min(7, 3 + Math.max(0, Math.floor(Math.log10(Math.abs(value) / story.spreads[axis] || 1))));
}

function whereabouts(cluster, story) {
  if (cluster.keywords) return cluster.keywords.join(", ");
  if (!cluster.center) return "";
  const noise = 1e-7 * largest(cluster.center.map(Math.abs)); // seeds are kept in single precision
  const values = cluster.center.map((value, axis) => figure(Math.abs(value) < noise ? 0 : value, digitsFor(value, axis, story)));
  if (cluster.width > values.length) values.push("…");
  const named = values.map((value, axis) => (story.features && value !== "…" ? `${story.features[axis]}\u00a0${value}` : value));
  return story.features ? named.join(", ") : `(${named.join(", ")})`;
}

// Times are row numbers or milliseconds. Dates are in UTC, and as precise as the span calls for.
function makeClock(kind, span) {
  if (kind === "rows") {
    return {
      axis: { type: "linear", tickformat: ",d", tickprefix: "row " },
      toAxis: (time) => time,
      fromAxis: Number,
      label: (time) => `row ${whole(time)}`,
      period: (rows) => counted(Math.round(rows), "row"),
      range: () => `Rows ${whole(span[0])} to ${whole(span[1])}`,
    };
  }
  const text = (time) => new Date(time).toISOString().replace("T", " ").slice(0, -1);
  const length = span ? span[1] - span[0] : 0;
  const end = length < 600 * SECOND ? 22 : length < 3 * DAY ? 19 : 16;
  const units = [["days", DAY], ["h", 3600 * SECOND], ["min", 60 * SECOND], ["s", SECOND], ["ms", 1]];
  return {
    axis: { type: "date" },
    toAxis: text,
    fromAxis: (value) => Date.parse(value.includes(" ") ? `${value.replace(/ (\d\d)$/, " $1:00").replace(" ", "T")}Z` : value),
    label: (time) => text(time).slice(length < DAY / 2 ? 11 : 0, end),
    period(time) {
      const [unit, size] = units.find(([, each]) => time >= (each > SECOND ? 2 : 1) * each) ?? units.at(-1);
      return `${figure(time / size)} ${unit}`;
    },
    range: () => `${text(span[0]).slice(0, 19)} to ${text(span[1]).slice(0, 19)} UTC`,
  };
}

const AXIS = { gridcolor: "#edf0f3", linecolor: "#c5ccd4", zeroline: false, automargin: true };

function draw(target, traces, layout, options = {}) {
  const look = {
    font: { family: "system-ui, sans-serif", size: 12, color: INK },
    margin: { l: 56, r: 16, t: 10, b: 44 },
    hovermode: "closest",
    hoverlabel: { align: "left", bgcolor: "#fff", font: { color: INK } },
    showlegend: false,
  };
  if (target.zoom) [layout.xaxis.range, layout.yaxis.range] = target.zoom.map((range) => [...range]);
  target.style.height = `${layout.height}px`;
  return Plotly.react(target, traces, { ...look, ...layout }, {
    responsive: true, displayModeBar: false, showTips: false, doubleClick: "reset", ...options,
  });
}

function drawMessage(target, text, height) {
  const annotations = [{ text, xref: "paper", yref: "paper", x: 0.5, y: 0.5, showarrow: false, font: { color: "#5f6b7a" } }];
  return draw(target, [], { height, annotations, xaxis: { visible: false }, yaxis: { visible: false }, dragmode: false });
}

function table(headings, rows) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, element("thead", {}, line("th", headings)), element("tbody", {}, ...rows.map((row) => line("td", row))));
}
