// The page of `edmstream tune`. Each frame is the end of the sample under one choice.

// A level at a glance: its map in small, or for texts, the weights of its clusters.
function thumbnail(frame, story) {
  const canvas = element("canvas", { width: 216, height: 144, ariaHidden: "true" });
  const pen = canvas.getContext("2d");
  const { cells, clusters } = frame;
  if (!cells?.x) {
    const width = canvas.width / Math.max(clusters.length, 8);
    clusters.forEach(({ id, weight }, place) => {
      pen.fillStyle = colourOf(id);
      pen.fillRect(place * width, canvas.height, 0.85 * width, (-canvas.height * weight) / clusters[0].weight);
    });
    return canvas;
  }
  const along = (value, [low, high], length) => 6 + (length - 12) * (high > low ? (value - low) / (high - low) : 0.5);
  const [across, up] = story.axes.ranges;
  for (const row of [...cells.x.keys()].reverse()) {
    pen.fillStyle = colourOf(cells.cluster[row]);
    pen.beginPath();
    pen.arc(along(cells.x[row], across, canvas.width), canvas.height - along(cells.y[row], up, canvas.height), 3.5, 0, 2 * Math.PI);
    pen.fill();
  }
  return canvas;
}

function commandLine(text) {
  const code = element("code", {}, text);
  const button = element("button", { type: "button" }, "Copy");
  button.onclick = async () => {
    getSelection().selectAllChildren(code);
    // Where the browser refuses, the text is left selected.
    button.textContent = await navigator.clipboard?.writeText(text).then(() => "Copied", () => null) ?? "Selected";
  };
  return element("p", { className: "command" }, button, code);
}

function howToKeep({ choice }, isChosen, story) {
  const line = (...parts) => element("p", {}, ...parts);
  if (story.asking) {
    return [isChosen
      ? line("To keep this, press Enter at the prompt.")
      : line("To keep this, type ", element("code", {}, choice.answer), " at the prompt, and press Enter twice.")];
  }
  const piped = story.piped ? ", with the same input piped to edmstream" : "";
  if (isChosen && story.then) return [line(`The settings file holds this. To use it${story.then.includes(" run - ") ? piped : ""}:`), commandLine(story.then)];
  return [line(`To keep this${piped}:`), commandLine(choice.command)];
}

async function showChoices(story) {
  const { frames } = story;
  const isText = story.metric === "jaccard";
  const clock = makeClock(story.clock, null);
  const levels = frames.filter(({ choice }) => choice.granularity);
  const byPeaks = frames.filter(({ choice }) => choice.peaks);
  byId("title").textContent = `${story.name}, after ${counted(story.points, "point")}`;
  const written = makeClock("ms", null).label(story.written);
  byId("outcome").append(`${story.status.join(" ")} `, quiet(`As of ${written}; reload the page for anything later.`));
  byId("levels-help").textContent = levels.length > 1
    ? "Try these first: they keep the default method, under which clusters may come and go. Each gives another number of clusters here."
    : "No granularity that was tried gives fewer clusters below 1, or more above it. Pick a number of peaks.";
  byId("by-level").hidden = !levels.length;
  byId("by-place").hidden = isText;
  if (isText) { // the list takes the place of the map
    byId("by-density").before(byId("clusters").parentElement);
    byId("how").after(byId("by-density"));
  }
  byId("map-help").textContent = mapHelp(story);

  const radios = frames.map((frame) => {
    const { granularity, peaks, name } = frame.choice;
    const group = granularity ? "levels" : peaks ? "peaks" : "others";
    const radio = element("input", { type: "radio", name: group, ariaLabel: `${name}: ${counted(frame.live, "cluster")}`, onchange: () => show(frame) });
    const face = granularity
      ? [element("b", {}, counted(frame.live, "cluster")), thumbnail(frame, story), quiet(granularity === 1 ? "1, the default" : String(granularity))]
      : [peaks ? whole(peaks) : name];
    byId(group).append(element("label", {}, radio, ...face));
    return radio;
  });

  async function show(frame) {
    const number = frames.indexOf(frame);
    const own = { ...story, scale: frame.scale }; // a granularity leaves the units to be fitted
    const hasGraph = !frame.choice.granularity && frame.cuts_at_tau; // of the cells that peaks are picked from
    document.body.ariaBusy = "true";
    history.replaceState({ written: story.written, number }, "");
    radios.forEach((radio, place) => (radio.checked = place === number));
    byId("shown").textContent = `With ${frame.choice.name}: ${counted(frame.live, "cluster")}`;
    const outliers = element("span", { title: "The newest points that are in no cluster" }, "outliers ", element("b", {}, percent(frame.choice.outliers, 1)));
    byId("learned").replaceChildren(...learnedFacts(frame, own, clock), outliers);
    byId("how").replaceChildren(...howToKeep(frame, number === story.chosen, story));
    byId("clusters").replaceChildren(clusterList(frame, own));
    byId("by-density").hidden = !hasGraph;
    await Promise.all([hasGraph && drawDecisionGraph(byId("decision"), frame, own), isText || drawMap(byId("map"), frame, own)]);
    listen(byId("decision"), "plotly_click", ({ points: [cell] }) => show(fewestWith(cell)));
    document.body.ariaBusy = "false";
  }

  // The fewest peaks that include a cell of the decision graph.
  const fewestWith = ({ pointIndex, y }) => (pointIndex === 0 ? byPeaks[0] : byPeaks.find(({ choice }) => choice.cut < y) ?? byPeaks.at(-1));

  // A file cannot be watched, so it is read again when the user comes back from the terminal.
  document.onvisibilitychange = () => document.hidden || location.reload();
  await show(frames[history.state?.written === story.written ? history.state.number : story.chosen]);
}

unpack("tune-data").then(showChoices);
