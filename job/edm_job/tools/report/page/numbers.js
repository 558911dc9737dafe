// Numbers and times as people read them.

const SECOND = 1000;
const DAY = 86400 * SECOND;
const TIME_UNITS = [["years", 365.25 * DAY], ["days", DAY], ["h", 3600 * SECOND], ["min", 60 * SECOND], ["s", SECOND], ["ms", 1]];

const whole = (value) => (Math.round(value) || 0).toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const percent = (part, all) => (all ? `${((100 * part) / all).toFixed(1)}%` : "–");

function figure(value, digits = 3) {
  if (value === null) return "–";
  const size = Math.abs(value);
  if (size >= 1e15 || size < 1e-6) return String(+value.toPrecision(digits));
  return size >= 10 ** digits ? whole(value) : value.toLocaleString("en", { maximumSignificantDigits: digits });
}

// A value among others that differ by about `spread`. What is far below that is noise.
function figureAmong(value, spread) {
  if (value === null || !(spread > 0)) return figure(value, 6);
  const digits = Math.floor(Math.log10(Math.abs(value))) - Math.floor(Math.log10(spread)) + 2;
  return Math.abs(value) < spread / 1000 ? "0" : figure(value, Math.min(Math.max(digits, 2), 7));
}

function duration(time) {
  const [unit, size] = TIME_UNITS.find(([, each]) => time >= (each > SECOND ? 2 : 1) * each) ?? TIME_UNITS.at(-1);
  return `${figure(time / size, 2)} ${unit}`;
}

function distanceUnit(story) {
  if (story.metric === "haversine") return " km";
  return { standard: " standard deviations", auto: " fitted units" }[story.scale] ?? "";
}

// Times are row numbers or milliseconds. A time always has its date and says UTC; a short span adds milliseconds.
function makeClock(kind, span) {
  if (kind === "rows") {
    return {
      kind,
      axis: { type: "linear", tickformat: ",d", tickprefix: "row " },
      toAxis: (time) => time,
      fromAxis: Number,
      label: (time) => `row ${whole(time)}`,
      period: (rows) => counted(Math.round(rows), "row"),
      range: (from, to) => `Rows ${whole(from)} to ${whole(to)}`,
    };
  }
  const text = (time) => new Date(time).toISOString().replace("T", " ").slice(0, -1);
  const shown = (time) => text(time).slice(0, span && span[1] - span[0] < 600 * SECOND ? undefined : -4);
  return {
    kind,
    axis: { type: "date", title: { text: "time (UTC)", font: { size: 11 }, standoff: 2 } },
    toAxis: text,
    fromAxis: (value) => Date.parse(value.includes(" ") ? `${value.replace(/ (\d\d)$/, " $1:00").replace(" ", "T")}Z` : value),
    label: (time) => `${shown(time)} UTC`,
    period: duration,
    range: (from, to) => `${shown(from)} to ${shown(to)} UTC`,
  };
}
