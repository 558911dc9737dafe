// A snapshot's cells, as a map and as a decision graph.

const CHART_HEIGHT = 420;
const MOST_LABELS = 16;
const MOST_NEWCOMERS_NAMED = 8;

const heaviestCell = (frames) => largest(frames.map((frame) => frame.cells?.weight[0] ?? 0)) || 1;

// Cells come heaviest first, so a cluster's first cell is its peak.
function peaksOf(cells) {
  const rows = cells.cluster.map((_, row) => row);
  return rows.filter((row) => cells.cluster[row] >= 0 && cells.cluster.indexOf(cells.cluster[row]) === row);
}

function cellDetails(cells, story) {
  return cells.weight.map((weight, row) => hoverText([
    cells.cluster[row] < 0 ? "A cell in no cluster" : `A cell of cluster ${cells.cluster[row]}`,
    `Density ${figure(weight)}`,
    cells.delta[row] === null ? "The densest cell" : `δ ${figure(cells.delta[row])}${distanceUnit(story)} to the nearest denser cell`,
  ]));
}

// Of peaks that crowd together, only the heaviest is numbered. `spans` are the lengths of the two axes.
function peakLabels(cells, x, y, spans) {
  const rows = [];
  for (const row of peaksOf(cells)) {
    const crowds = (other) => Math.abs(x[row] - x[other]) < spans[0] / 14 && Math.abs(y[row] - y[other]) < spans[1] / 18;
    if (rows.length < MOST_LABELS && !rows.some(crowds)) rows.push(row);
  }
  return rows.map((row) => ({
    x: x[row], y: y[row], text: `<b>${cells.cluster[row]}</b>`, showarrow: false, xshift: 14, yshift: 14, borderpad: 1,
    font: { color: inkOn(colourOf(cells.cluster[row])), size: 12 }, bgcolor: colourOf(cells.cluster[row]),
  }));
}

function whyNoCells(frame) {
  if (frame.radius === null) return "No model at this time: too few points, or a long silence";
  return frame.active_cells ? "This snapshot lists no cells (see the snapshot_cells setting)" : "No cell is dense enough at this time";
}

// A cluster that came after the snapshot has no cells in it, so a star stands at its centre.
function newcomerTrace(bands) {
  return {
    x: bands.map((band) => band.place[0]), y: bands.map((band) => band.place[1]), name: "newcomers",
    mode: "markers+text", text: bands.map((band, place) => (place < MOST_NEWCOMERS_NAMED ? `<b>${band.id}</b>` : "")), textposition: "top right", cliponaxis: false,
    hoverinfo: "text", hovertext: bands.map((band) => `Cluster ${band.id}, which came after this snapshot`),
    marker: { symbol: "star", size: bands.length > MOST_NEWCOMERS_NAMED ? 11 : 20, color: bands.map((band) => colourOf(band.id)), line: { color: INK, width: 1 } },
  };
}

function drawMap(target, frame, story, newcomers = []) {
  const { cells } = frame;
  if (!cells) return drawMessage(target, whyNoCells(frame), CHART_HEIGHT);
  if (!cells.x) return drawMessage(target, "The tenant had other features at this time", CHART_HEIGHT);
  const links = (within, line) => {
    const rows = [...cells.parent.keys()].filter(
      (row) => cells.parent[row] >= 0 && (cells.cluster[row] === cells.cluster[cells.parent[row]]) === within,
    );
    const ends = (values) => rows.flatMap((row) => [values[row], values[cells.parent[row]], null]);
    return { x: ends(cells.x), y: ends(cells.y), mode: "lines", line, hoverinfo: "skip" };
  };
  const stars = newcomers.filter((band) => band.place);
  const axis = (number) => {
    const ends = [...story.axes.ranges[number], ...stars.map((band) => band.place[number])];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const pad = (high - low) * 0.08 || Math.abs(high) * 0.001 || 1;
    const title = story.axes.titles[number];
    return { ...AXIS, title: { text: plain(clipped(title, 70)), font: { size: 12 } }, range: [low - pad, high + pad], visible: title !== "" };
  };
  const heaviest = heaviestCell(story.frames);
  const outside = (value, number) => value < axis(number).range[0] || value > axis(number).range[1];
  const afar = cells.x.filter((x, row) => outside(x, 0) || outside(cells.y[row], 1)).length;
  return draw(target, [
    links(false, { color: "#c5ccd4", width: 1, dash: "dot" }),
    links(true, { color: GREY, width: 1 }),
    {
      x: cells.x, y: cells.y, mode: "markers", hoverinfo: "text", text: cellDetails(cells, story),
      marker: {
        color: cells.cluster.map(colourOf), opacity: 0.9, line: { color: "#fff", width: 0.5 },
        size: cells.weight.map((weight) => 5 + 13 * Math.sqrt(weight / heaviest)),
      },
    },
    newcomerTrace(stars),
  ], {
    height: CHART_HEIGHT, uirevision: story.name,
    annotations: [
      ...peakLabels(cells, cells.x, cells.y, story.axes.ranges.map(([low, high]) => high - low || 1)),
      ...(afar ? [{
        xref: "paper", yref: "paper", x: 1, y: 1, showarrow: false, font: { color: "#5f6b7a", size: 11 },
        text: `${counted(afar, "cell")} far out: double-click for all`,
      }] : []),
    ],
    xaxis: axis(0),
    yaxis: { ...axis(1), ...(story.axes.stretch && { scaleanchor: "x", scaleratio: story.axes.stretch }) },
  }, { doubleClick: "reset+autosize" });
}

function mapHelp(story) {
  const flattened = story.axes?.projected ? " The features are flattened to two directions, the same at all times." : "";
  return `Each dot is a cell of nearby points, sized by its density and linked to its nearest denser cell. Dotted links leave a cluster, and grey cells are in none.${flattened}`;
}

// A `pick` is drawn in place of the frame's own τ and peaks.
function drawDecisionGraph(target, frame, story, pick) {
  const { cells } = frame;
  const tau = pick?.tau ?? cuttingTau(frame);
  if (!cells) return drawMessage(target, whyNoCells(frame), CHART_HEIGHT);
  // The densest cell's δ is infinite. As in the paper, it is drawn above all others.
  const highest = largest([...cells.delta, tau]) || frame.radius || 1;
  // Distances between texts crowd between the radius and 1.
  const bottom = story.metric === "jaccard" ? 0.9 * Math.min(frame.radius, tau ?? 1) : 0;
  const top = bottom + 1.12 * (highest - bottom);
  const y = cells.delta.map((delta) => delta ?? top);
  const peaks = new Set(pick ? [...y.keys()].filter((row) => y[row] > tau) : peaksOf(cells));
  const across = { xref: "paper", yref: "y" };
  return draw(target, [{
    x: cells.weight, y, mode: "markers", hoverinfo: "text", text: cellDetails(cells, story),
    marker: {
      color: cells.cluster.map(colourOf), opacity: 0.85, line: { color: "#fff", width: 0.5 },
      size: y.map((_, row) => (peaks.has(row) ? 13 : 7)),
      symbol: cells.delta.map((delta) => (delta === null ? "triangle-up" : "circle")),
    },
  }], {
    height: CHART_HEIGHT,
    xaxis: { ...AXIS, title: { text: "density (the cell's weight)", font: { size: 12 } }, range: [0, 1.1 * cells.weight[0]] },
    yaxis: { ...AXIS, title: { text: `δ, the distance to a denser cell${story.metric === "haversine" ? " (km)" : ""}`, font: { size: 12 } }, range: [bottom, top + 0.1 * (top - bottom)] },
    shapes: tau === null ? [] : [{ ...across, type: "line", x0: 0, x1: 1, y0: tau, y1: tau, line: { color: INK, width: 1, dash: "dash" } }],
    annotations: [
      ...(pick ? [] : peakLabels(cells, cells.weight, y, [cells.weight[0], top - bottom])),
      ...(tau === null ? [] : [{ ...across, x: 1, y: tau, xanchor: "right", yanchor: "bottom", showarrow: false, text: `τ = ${figure(tau)}` }]),
    ],
  });
}

function peaksFollowTau({ cells, tau }) {
  const peaks = new Set(peaksOf(cells));
  return cells.delta.every((delta, row) => delta === null || cells.cluster[row] < 0 || delta > tau === peaks.has(row));
}

// Null where τ does not cut. Output of format 1 does not say, so its peaks must tell.
function cuttingTau(frame) {
  if (!frame.cells || frame.tau === null) return null;
  return (frame.cuts_at_tau ?? peaksFollowTau(frame)) ? frame.tau : null;
}

// The default methods part clusters by more than τ, which would otherwise look like a fault in the drawing.
function beyondTau(frame, story) {
  if (!frame.cells || (cuttingTau(frame) !== null && peaksFollowTau(frame))) return "";
  if (frame.cuts_at_tau) return "The peaks are not just the cells above τ here. Near a tie a cluster keeps its peak, and texts also follow the words of whole groups.";
  return "No τ cuts these clusters: by default, they follow the neighbours of recent points, or the words of stories.";
}
