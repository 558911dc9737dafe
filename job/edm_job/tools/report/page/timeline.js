// The timeline of a tenant's clusters, as bands that part and join.

const MOST_BANDS = 40;
const MOST_MARKS_NAMED = 12;
const MARGIN = 56;
const NARROWEST = 5; // pixels, so that a cluster of one moment still shows
const PIXELS_PER_MARK = 50; // with less room than this, marks are drawn small
const HOVER_STOPS = 120; // across the whole time axis
const LONG_GAP = 0.08; // of the time axis. Over a longer time, a line between two weights would pass for knowledge
const CURSOR = { type: "line", yref: "paper", y0: 0, y1: 1, line: { color: INK, width: 1, dash: "dot" }, visible: false };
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

// The long periods of a band's life in which its weight is not known.
function gapsOf(band, [from, to]) {
  return band.times.slice(1).map((time, row) => [band.times[row], time]).filter(([first, last]) => last - first > LONG_GAP * (to - from));
}

// White is laid over the gaps, but for a sliver at each weight that is known.
function gapTrace(lanes, clock, range) {
  const sliver = (range[1] - range[0]) / 400;
  const outlines = lanes.flatMap((lane) => gapsOf(lane.band, range).flatMap(([first, last]) => {
    const [start, end] = [Math.max(first + sliver, lane.start), Math.min(last > lane.band.known_until ? last : last - sliver, lane.end)];
    if (start >= end) return [];
    const times = [start, ...lane.times.filter((time) => time > start && time < end), end];
    const edge = (side) => times.map((time) => [clock.toAxis(time), lane.centre(time) + (side * lane.thickness(time)) / 2]);
    return [...edge(1), ...edge(-1).reverse(), edge(1)[0], [null, null]];
  }));
  return {
    x: outlines.map(([x]) => x), y: outlines.map(([, y]) => y), name: "gaps",
    mode: "lines", fill: "toself", fillcolor: "rgba(255,255,255,.7)", line: { width: 0 }, hoverinfo: "skip", showlegend: false,
  };
}

// Unseen points along every band, which carry its details.
function hoverTrace(lanes, story, clock, [from, to]) {
  const stops = lanes.flatMap((lane) => {
    const count = Math.ceil((HOVER_STOPS * (lane.end - lane.start)) / (to - from)) || 1;
    return Array.from({ length: count }, (_, step) => [lane, lane.start + ((step + 0.5) * (lane.end - lane.start)) / count]);
  });
  const weight = (band, time) => {
    const gap = gapsOf(band, [from, to]).find(([first, last]) => first < time && time < last);
    return gap ? `weight not known since ${clock.label(gap[0])}` : `weight about ${figure(weightAt(band, time))} at ${clock.label(time)}`;
  };
  const details = ([{ band }, time]) => hoverText([
    `Cluster ${band.id}: ${weight(band, time)}`,
    ...traitsOf(band, story),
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
      font: { color: inkOn(colourOf(lane.band.id)), size: 11 }, bgcolor: colourOf(lane.band.id),
    }];
  });
}

// Resolves to the numbers of bands that are drawn and that are in the range, the greatest weight, and whether any is pale.
async function drawTimeline(target, story, clock, range, { preview = false } = {}) {
  const isText = story.metric === "jaccard";
  const { lanes, present } = lanesInView(story.bands, range, preview ? MOST_BANDS / 4 : MOST_BANDS);
  // On a live page, bands of about one size would else keep changing places.
  placeLanes(story.isLive ? [...lanes].sort((a, b) => a.band.id - b.band.id) : lanes, range);
  const top = Math.min(0, ...lanes.map((lane) => lane.y - lane.reach));
  const bottom = Math.max(0.1, ...lanes.map((lane) => lane.y + lane.reach));
  const height = preview ? (isText ? 260 : 200) : Math.round(Math.min(isText ? 680 : 480, Math.max(200, 90 + 70 * (bottom - top), 90 + 15 * lanes.length)));
  const margin = { l: preview ? 16 : MARGIN, r: 16, t: 28, b: 52 };
  const width = target.clientWidth - margin.l - margin.r;
  const pixelsPerUnit = (height - margin.t - margin.b) / (bottom - top);
  const marks = marksOf(lanes, range, width);
  const annotations = bandLabels(lanes, clock, range, width, pixelsPerUnit);
  if (!preview && marks.length <= MOST_MARKS_NAMED) annotations.push(...markWords(marks, lanes, clock, range, width, pixelsPerUnit));
  if (!lanes.length) annotations.push({ text: "No clusters in this period", xref: "paper", yref: "paper", showarrow: false });
  const gaps = gapTrace(lanes, clock, range);
  const bands = lanes.map((lane) => bandTrace(lane, clock, width / (range[1] - range[0]))).reverse();
  const traces = [...bands, ...(gaps.x.length ? [gaps] : []), ...markTraces(marks, clock, width)];
  await draw(target, preview ? traces : [...traces, hoverTrace(lanes, story, clock, range)], {
    height, margin, annotations, shapes: [{ ...CURSOR }], hoverdistance: 40, showlegend: true,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    xaxis: { ...timeAxis(clock, range), ...(preview && story.span && { title: { ...clock.axis.title, text: clock.range(...story.span) } }) },
    yaxis: { visible: false, fixedrange: true, range: [bottom, top] },
  }, { staticPlot: preview, doubleClick: false });
  return { drawn: lanes.length, present, heaviest: largest(lanes.map((lane) => lane.peak)), hasGaps: gaps.x.length > 0 };
}
