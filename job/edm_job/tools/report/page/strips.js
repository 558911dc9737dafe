// A tenant's points over time: its alerts, the share of each state, the rate of arrival and the highest score.

const HIGH_SCORE = 4;
const MOST_BINS_DRAWN = 512;
const MOST_IN_LEGEND = 12;
const RATE_UNITS = [["second", SECOND], ["minute", 60 * SECOND], ["hour", 3600 * SECOND], ["day", DAY]];

// All the boxes of one colour are one trace, which Plotly draws far faster than bars.
function boxTraces(boxes, yaxis, clock, range) {
  const least = (range[1] - range[0]) / 600;
  return [...groupedBy(boxes, (box) => box.colour)].map(([colour, own]) => ({
    x: own.flatMap(({ bin: { first, last } }) => {
      const [left, right] = [first, Math.max(last + 1, first + least)].map(clock.toAxis);
      return [left, left, right, right, left, null];
    }),
    y: own.flatMap(({ low = 0, high }) => [low, high, high, low, low, null]),
    yaxis, mode: "lines", fill: "toself", fillcolor: colour, line: { width: 0 }, hoverinfo: "skip",
  }));
}

// From the bottom: the states in the order of their origins, those too small to name, and the outliers.
function stateBoxes(bin) {
  const named = [...(bin.origins ?? [])].sort(([a], [b]) => a - b).map(([origin, points]) => [colourOfOrigin(origin), points]);
  const rest = bin.points - bin.outliers - sum(named.map(([, points]) => points));
  let high = 0;
  return [...named, [PALE, rest], [GREY, bin.outliers]].filter(([, points]) => points > 0).map(([colour, points]) => {
    const low = high;
    high += points / bin.points;
    return { bin, colour, low, high };
  });
}

// Those in the range, joined so that there are not too many. Bins begin at multiples of a power of two.
function binsIn(arrivals, [from, to]) {
  const width = 2 ** Math.ceil(Math.log2((to - from) / MOST_BINS_DRAWN));
  const read = arrivals.filter((bin) => bin.origins);
  const joined = [...groupedBy(read, (bin) => Math.floor(bin.first / width))].map(([number, own]) => {
    if (own.length === 1 && own[0].last - own[0].first + 1 >= width) return own[0];
    const [first, last] = [Math.max(number * width, read[0].first), Math.min(Math.max((number + 1) * width - 1, own.at(-1).last), read.at(-1).last)];
    const [points, outliers] = ["points", "outliers"].map((name) => sum(own.map((bin) => bin[name])));
    const scores = own.map((bin) => bin.score).filter((score) => score !== null);
    const origins = statesOf({ arrivals: own }).map((state) => [state.origin, state.points]);
    const rate = Math.min(points / (last - first + 1), largest(own.map((bin) => bin.rate)));
    return { first, last, points, outliers, rate, origins, score: scores.length ? largest(scores) : null };
  });
  return [...joined, ...arrivals.filter((bin) => !bin.origins)].filter((bin) => bin.last >= from && bin.first <= to).sort((a, b) => a.first - b.first);
}

function rateUnit(bins) {
  const highest = largest(bins.map((bin) => bin.rate));
  return RATE_UNITS.find(([, size]) => highest * size >= 2) ?? RATE_UNITS.at(-1);
}

function binDetails(bin, clock, [unit, size]) {
  return hoverText([
    clock.range(bin.first, bin.last),
    `${counted(bin.points, "point")}${clock.kind === "rows" ? "" : `, ${figure(bin.rate * size)} per ${unit}`}`,
    ...(bin.origins?.slice(0, 4).map(([origin, points]) => `State ${origin}: ${percent(points, bin.points)}`) ?? ["Known only from the snapshots' totals"]),
    bin.outliers && `Outliers: ${percent(bin.outliers, bin.points)}`,
    bin.score !== null && `Highest score ${bin.score.toFixed(1)}; among so many usual points it is about ${Math.log10(2 * bin.points).toFixed(1)}`,
  ]);
}

// An event may be newer than the points and snapshots that have been read, or older.
function unknownPeriods({ arrivals, frames, span }, range) {
  const from = arrivals[0]?.first ?? span[1];
  const until = Math.max(arrivals.at(-1)?.last ?? from, frames.at(-1)?.time ?? from);
  const periods = [[range[0], from, "not known"], [until, Math.min(span[1], range[1]), "not known yet"]];
  return periods.filter(([first, last]) => last - first > (range[1] - range[0]) / 40);
}

function alertTrace(alerts, clock) {
  return {
    x: alerts.map((alert) => clock.toAxis(alert.time)), y: alerts.map(() => 0), yaxis: "y4", name: "alerts",
    text: alerts.map((alert) => hoverText([`${alertName(alert)} at ${clock.label(alert.time)}`, alert.message])),
    mode: "markers", hoverinfo: "text", cliponaxis: false, marker: { symbol: "triangle-down", size: 11, color: "#b3261e" },
  };
}

function drawStrips(target, story, clock, range) {
  const bins = binsIn(story.arrivals, range);
  const longest = largest(bins.map((bin) => bin.last - bin.first + 1));
  const unit = rateUnit(bins);
  const scored = bins.filter((bin) => bin.score !== null);
  const hasRate = clock.kind !== "rows"; // one point a row
  const hover = {
    x: bins.map((bin) => clock.toAxis((bin.first + bin.last) / 2)), y: bins.map(() => 0),
    text: bins.map((bin) => binDetails(bin, clock, unit)), mode: "lines", line: { width: 0 }, hoverinfo: "text",
  };
  const strip = (domain, top, more) => ({ ...AXIS, domain, range: [0, top], fixedrange: true, automargin: false, nticks: 3, ...more });
  const heading = (text, y) => ({ text, xref: "paper", yref: "paper", x: 0, y, yanchor: "bottom", showarrow: false, borderpad: 0, font: { size: 11 } });
  const unknown = unknownPeriods(story, range);
  const periodOf = ([first, last]) => ({ yref: "paper", x0: clock.toAxis(first), x1: clock.toAxis(last), y0: 0, y1: 0.94 });
  return draw(target, [
    ...boxTraces(bins.flatMap(stateBoxes), "y", clock, range),
    ...boxTraces(hasRate ? bins.map((bin) => ({ bin, high: bin.rate * unit[1], colour: "#7d93b0" })) : [], "y2", clock, range),
    ...boxTraces(scored.map((bin) => ({ bin, high: bin.score, colour: bin.score >= HIGH_SCORE ? "#b3261e" : "#b8c0ca" })), "y3", clock, range),
    ...["y", ...(hasRate ? ["y2"] : []), "y3"].map((yaxis) => ({ ...hover, yaxis })),
    alertTrace(story.alerts, clock),
  ], {
    height: 290, margin: { l: MARGIN, r: 16, t: 6, b: 52 }, hovermode: "x", hoverdistance: -1,
    xaxis: { ...timeAxis(clock, range), anchor: "y3" },
    yaxis: strip([hasRate ? 0.6 : 0.38, 0.94], 1, { visible: false }),
    yaxis2: strip([0.3, 0.5], 1.05 * largest(bins.map((bin) => bin.rate * unit[1])) || 1, { visible: hasRate }),
    yaxis3: strip([0, hasRate ? 0.2 : 0.28], Math.max(HIGH_SCORE + 1, 1.05 * largest(scored.map((bin) => bin.score)))),
    yaxis4: { domain: [0.945, 1], range: [-1, 1], visible: false, fixedrange: true },
    shapes: [CURSOR, ...unknown.map((period) => ({ ...periodOf(period), type: "rect", fillcolor: "#eef0f3", line: { width: 0 }, layer: "below" }))].map((shape) => ({ ...shape })),
    annotations: [
      ...(hasRate ? [heading(`points per ${unit[0]}${longest ? `, averaged over up to ${clock.period(longest)}` : ""}`, 0.5)] : []),
      heading(`highest score: red from ${HIGH_SCORE}, which 1 usual point in ${whole(10 ** HIGH_SCORE)} reaches`, hasRate ? 0.2 : 0.28),
      ...unknown.filter(([first, last]) => last - first > (range[1] - range[0]) / 12).map(([first, last, text]) => (
        { text, x: clock.toAxis((first + last) / 2), yref: "paper", y: 0.77, showarrow: false, font: { color: "#5f6b7a" } }
      )),
    ],
  }, { doubleClick: false });
}

// The states with the most points in the strip, each with the first thing that sets it apart.
function stateLegend(story) {
  const totals = statesOf(story);
  const shown = totals.slice(0, MOST_IN_LEGEND).sort((a, b) => a.origin - b.origin);
  const entry = (mark, text) => element("span", {}, mark, " ", quiet(text));
  return [
    ...shown.map(({ origin }) => {
      const band = story.bands.find((each) => originOf(each) === origin);
      const [trait = ""] = band ? traitsOf(band, story) : [];
      return entry(chip(origin, colourOfOrigin(origin)), clipped(trait.replace(/^centred at | \(others .*/g, ""), 40));
    }),
    ...(totals.length > shown.length ? [quiet(`and ${whole(totals.length - shown.length)} more`)] : []),
    entry(chip("\u00a0", GREY), "outliers"),
    ...(story.arrivals.some((bin) => stateBoxes(bin).some((box) => box.colour === PALE)) ? [entry(chip("\u00a0", PALE), "small states, or not known")] : []),
  ];
}
