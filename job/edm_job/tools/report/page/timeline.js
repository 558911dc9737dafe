// The lineage timeline, and the outlier share beneath it.

const MOST_BANDS = 40;
const MOST_MARKS_NAMED = 12;
const MARGIN = 56;
const NARROWEST = 5; // pixels, so that a cluster of one moment still shows
const PIXELS_PER_MARK = 50; // with less room than this, marks are drawn small
const HOVER_STOPS = 120; // across the whole time axis
const MARKS = {
  emerge: { symbol: "circle", name: "emerges" },
  split: { symbol: "triangle-left", name: "splits" },
  merge: { symbol: "triangle-right", name: "merges" },
  disappear: { symbol: "x", name: "disappears" },
};

function padded([from, to]) {
  const pad = Math.max((to - from) * 0.015, 1);
  return [from - pad, to + pad];
}

const covers = (box, other) => Math.abs(other.x - box.x) < other.half + box.half && Math.abs(other.y - box.y) < 16;
const timeAxis = (clock, range) => ({ ...AXIS, ...clock.axis, range: range.map(clock.toAxis), automargin: false });

function bandTrace(lane, clock, pixelsPerTime) {
  const edge = (side) => lane.times.map((time) => lane.centre(time) + (side * lane.thickness(time)) / 2);
  const x = lane.times.map(clock.toAxis);
  const colour = colourOf(lane.band.id);
  return {
    x: [...x, ...[...x].reverse()], y: [...edge(1), ...edge(-1).reverse()], meta: lane.band.id,
    mode: "lines", fill: "toself", fillcolor: colour,
    line: { color: colour, width: Math.max(1, NARROWEST - (lane.end - lane.start) * pixelsPerTime) },
    hoverinfo: "skip", showlegend: false,
  };
}

// Unseen points along every band, which carry its details.
function hoverTrace(lanes, story, clock, [from, to]) {
  const stops = lanes.flatMap((lane) => {
    const count = Math.ceil((HOVER_STOPS * (lane.end - lane.start)) / (to - from)) || 1;
    return Array.from({ length: count }, (_, step) => [lane, lane.start + ((step + 0.5) * (lane.end - lane.start)) / count]);
  });
  const details = ([{ band }, time]) => hoverText([
    `Cluster ${band.id}: weight ${figure(weightAt(band, time))} at ${clock.label(time)}`,
    `${band.keywords ? "About" : "At its heaviest, centred at"} ${whereabouts(band, story)}`,
    band.example && `“${band.example}”`,
    band.began && `${band.source === null ? "Emerged" : `Split from ${band.source}`} at ${clock.label(startOf(band))}`,
    band.origin && `It is cluster ${band.origin} again`,
    band.ended && `${band.target === null ? "Disappeared" : `Merged into ${band.target}`} at ${clock.label(endOf(band))}`,
  ]);
  return {
    x: stops.map(([, time]) => clock.toAxis(time)), y: stops.map(([lane, time]) => lane.centre(time)),
    text: stops.map(details), hoverinfo: "text", mode: "markers", showlegend: false,
    marker: { opacity: 0, color: stops.map(([lane]) => colourOf(lane.band.id)) },
  };
}

// Among many bands, the marks of a short one would hide it.
function marksOf(lanes, [from, to], width) {
  const roomy = lanes.filter((lane) => lanes.length <= 12 || ((lane.end - lane.start) / (to - from)) * width > 20);
  return roomy.flatMap((lane) => {
    const { id, began, ended, source, target } = lane.band;
    const birth = source === null ? `Cluster ${id} emerged` : `Cluster ${id} split from ${source}`;
    const death = target === null ? `Cluster ${id} disappeared` : `Cluster ${id} merged into ${target}`;
    return [
      { lane, type: began, time: startOf(lane.band), text: birth, word: source === null ? "emerges" : `${id} splits from ${source}` },
      { lane, type: ended, time: endOf(lane.band), text: death, word: target === null ? "disappears" : `${id} merges into ${target}` },
    ].filter(({ type, time }) => type && time >= lane.start && time <= lane.end);
  });
}

// Where there are few events, each is named beside its mark, on the side where its band is not.
function markWords(marks, lanes, clock, [from, to], width, pixelsPerUnit) {
  const across = (time) => ((time - from) / (to - from)) * width;
  const taken = lanes.map(({ start, end, y }) => (
    { x: across((start + end) / 2), y: y * pixelsPerUnit, half: (across(end) - across(start)) / 2 }
  ));
  return marks.flatMap(({ lane, type, time, word }) => {
    const way = time === startOf(lane.band) ? -1 : 1;
    const y = ["split", "merge"].includes(type) ? lane.y : lane.centre(time);
    const half = word.length * 3.3;
    const box = { x: across(time) + way * (10 + half), y: y * pixelsPerUnit, half };
    if (box.x - half < -MARGIN || box.x + half > width || taken.some((other) => covers(box, other))) return [];
    taken.push(box);
    return [{
      x: clock.toAxis(time), y, text: word, showarrow: false, xanchor: way < 0 ? "right" : "left", xshift: 8 * way,
      borderpad: 0, bgcolor: "rgba(255,255,255,.8)",
    }];
  });
}

function markTraces(marks, clock, width) {
  return Object.entries(MARKS).map(([type, { symbol, name }]) => {
    const own = marks.filter((mark) => mark.type === type);
    return {
      name, mode: "markers", hoverinfo: "text", cliponaxis: false,
      x: own.map((mark) => clock.toAxis(mark.time)), y: own.map((mark) => mark.lane.centre(mark.time)),
      text: own.map((mark) => `${mark.text} at ${clock.label(mark.time)}`),
      marker: { symbol, size: marks.length * PIXELS_PER_MARK > width ? 6 : 10, color: "#fff", line: { color: INK, width: 1.2 } },
    };
  });
}

// A band's id, with as many of its keywords as fit, unless that would cover a bigger band's label.
function bandLabels(lanes, clock, [from, to], width, pixelsPerUnit) {
  const taken = [];
  return lanes.flatMap((lane) => {
    const room = ((lane.end - lane.start) / (to - from)) * width;
    let text = !lane.band.keywords && lanes.length <= 12 && room > 160 ? `cluster ${lane.band.id}` : String(lane.band.id);
    for (const word of lane.band.keywords?.slice(0, 3) ?? []) {
      if ((text.length + word.length + 2) * 7 < room - 16) text += `${text.includes(" ") ? "" : ":"} ${word}`;
    }
    const half = text.length * 3.5 + 4;
    const box = [0.5, 0.3, 0.7, 0.15, 0.85]
      .filter((share) => Math.min(share, 1 - share) * room >= half)
      .map((share) => lane.start + share * (lane.end - lane.start))
      .map((time) => ({ time, x: ((time - from) / (to - from)) * width, y: lane.centre(time) * pixelsPerUnit, half }))
      .find((each) => !taken.some((other) => covers(each, other)));
    if (!box) return [];
    taken.push(box);
    const { time } = box;
    return [{
      x: clock.toAxis(time), y: lane.centre(time), text: plain(text), showarrow: false, borderpad: 0,
      font: { color: "#fff", size: 11 }, bgcolor: colourOf(lane.band.id),
    }];
  });
}

// Resolves to the numbers of bands that are drawn and that are in the range, and the greatest weight drawn.
async function drawTimeline(target, story, clock, range, { preview = false } = {}) {
  const isText = story.metric === "jaccard";
  const { lanes, present } = lanesInView(story.bands, range, preview ? MOST_BANDS / 4 : MOST_BANDS);
  // On a live page, bands of about one size would else keep changing places.
  placeLanes(story.isLive ? [...lanes].sort((a, b) => a.band.id - b.band.id) : lanes, range);
  const top = Math.min(0, ...lanes.map((lane) => lane.y - lane.reach));
  const bottom = Math.max(0.1, ...lanes.map((lane) => lane.y + lane.reach));
  const height = preview ? (isText ? 260 : 200) : Math.round(Math.min(isText ? 680 : 480, Math.max(200, 90 + 70 * (bottom - top), 90 + 15 * lanes.length)));
  const margin = { l: preview ? 16 : MARGIN, r: 16, t: 28, b: 40 };
  const width = target.clientWidth - margin.l - margin.r;
  const pixelsPerUnit = (height - margin.t - margin.b) / (bottom - top);
  const marks = marksOf(lanes, range, width);
  const annotations = bandLabels(lanes, clock, range, width, pixelsPerUnit);
  if (!preview && marks.length <= MOST_MARKS_NAMED) annotations.push(...markWords(marks, lanes, clock, range, width, pixelsPerUnit));
  if (!lanes.length) annotations.push({ text: "No clusters in this period", xref: "paper", yref: "paper", showarrow: false });
  const traces = [...lanes.map((lane) => bandTrace(lane, clock, width / (range[1] - range[0]))).reverse(), ...markTraces(marks, clock, width)];
  await draw(target, preview ? traces : [...traces, hoverTrace(lanes, story, clock, range)], {
    height, margin, annotations, hoverdistance: 40, showlegend: true,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    xaxis: timeAxis(clock, range),
    yaxis: { visible: false, fixedrange: true, range: [bottom, top] },
  }, { staticPlot: preview, doubleClick: false });
  return { drawn: lanes.length, present, heaviest: largest(lanes.map((lane) => lane.peak)) };
}

function drawOutliers(target, story, clock, range) {
  const bins = story.activity;
  const least = (range[1] - range[0]) / 250;
  const bars = {
    type: "bar", hoverinfo: "text", textposition: "none",
    x: bins.map(([first, last]) => clock.toAxis((first + last) / 2)),
    width: bins.map(([first, last]) => Math.max(last - first + 1, least)),
    text: bins.map(([first, last, points, outliers]) => hoverText([
      `${percent(outliers, points)}: ${whole(outliers)} of ${counted(points, "point")}`,
      `${clock.label(first)} to ${clock.label(last)}`,
    ])),
  };
  // The pale bars tell a time with no outliers from a time with no points.
  return draw(target, [
    { ...bars, y: bins.map(() => 1), marker: { color: "#f0f2f5" } },
    { ...bars, y: bins.map(([, , points, outliers]) => outliers / points), marker: { color: GREY } },
  ], {
    barmode: "overlay", height: 110, margin: { l: MARGIN, r: 16, t: 8, b: 38 },
    xaxis: { ...timeAxis(clock, range), fixedrange: true },
    yaxis: {
      ...AXIS, tickformat: ".0%", nticks: 3, fixedrange: true, automargin: false,
      range: [0, 1.05 * Math.max(0.1, largest(bins.map(([, , points, outliers]) => outliers / points)))],
    },
  });
}
