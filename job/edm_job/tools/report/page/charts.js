// The look of a chart, and what Plotly needs to be told.

const AXIS = { gridcolor: "#edf0f3", linecolor: "#c5ccd4", zeroline: false, automargin: true };

// Plotly reads a subset of HTML in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const hoverText = (lines) => lines.filter(Boolean).map((line) => plain(clipped(line, 110))).join("<br>");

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

// In place of the handler that the chart had. Plotly forgets its handlers when a chart is purged.
function listen(chart, name, handler) {
  chart.removeAllListeners?.(name);
  chart.on?.(name, handler);
}

// Plotly drops the user's zoom whenever the ranges that it is given change, as a live chart's do.
function keepZoom(chart) {
  listen(chart, "plotly_relayout", (change) => {
    const isZoom = Object.keys(change).some((key) => key.includes("range["));
    if (isZoom) chart.zoom = [chart.layout.xaxis.range, chart.layout.yaxis.range].map((range) => [...range]);
  });
  listen(chart, "plotly_doubleclick", () => setTimeout(() => { chart.zoom = null; }));
}
