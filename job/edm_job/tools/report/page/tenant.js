// One tenant's page: the timeline, and everything that follows the time slider.

const PLAY_TIME = 15 * SECOND;
const LONGEST_STEP = 600;

// Plotly drops the user's zoom whenever the ranges that it is given change, as a live chart's do.
function keepZoom(chart) {
  chart.removeAllListeners?.("plotly_relayout");
  chart.on?.("plotly_relayout", (change) => {
    const isZoom = Object.keys(change).some((key) => key.includes("range["));
    if (isZoom) chart.zoom = [chart.layout.xaxis.range, chart.layout.yaxis.range].map((range) => [...range]);
  });
  chart.removeAllListeners?.("plotly_doubleclick");
  chart.on?.("plotly_doubleclick", () => setTimeout(() => { chart.zoom = null; }));
}

class TenantPage {
  constructor(liveTitle) {
    this.liveTitle = liveTitle;
    this.slider = byId("slider");
    this.slider.oninput = () => this.showFrame(this.slider.valueAsNumber);
    byId("newest").onclick = () => this.goTo(Infinity);
    this.slider.onpointerdown = () => this.pause();
    byId("play").onclick = () => (this.timer ? this.pause() : this.play());
    byId("adjustments").onchange = () => this.listEvents();
    byId("events").onclick = ({ target }) => {
      const item = target.closest("[data-time]");
      if (item) this.goTo(Number(item.dataset.time));
    };
  }

  async show(row, story, clockKind) {
    this.clockKind = clockKind;
    this.frame = this.pick = this.zoom = null;
    for (const chart of ["timeline", "outliers", "map", "decision"].map(byId)) Object.assign(Plotly.purge(chart), { zoom: null });
    await this.describe(row, story);
    if (!story?.frames.length) return;
    // A report starts at the newest snapshot that has much to show: the last may come long after the tenant fell silent.
    const weights = story.frames.map((frame) => sum(frame.clusters.map((cluster) => cluster.weight)));
    await this.showFrame(weights.findLastIndex((weight) => this.story.isLive || weight >= largest(weights) / 4));
  }

  // A live page stays at the newest snapshot, unless the user has gone to another or is picking peaks.
  async update(row, story) {
    const { frame } = this;
    const isHeld = frame && (this.pick || this.timer || frame !== this.story.frames.at(-1));
    if (isHeld && story.frames.length) story.frames = [...story.frames.filter(({ time }) => time !== frame.time), frame].sort((a, b) => a.time - b.time);
    await this.describe(row, story);
    if (story.frames.length) await this.showFrame(isHeld ? Math.max(story.frames.indexOf(this.frame), 0) : story.frames.length - 1);
  }

  async describe(row, story) {
    this.story = story;
    byId("tenant-title").textContent = row.name;
    byId("tenant-tiles").replaceChildren(...tiles(row, this.liveTitle));
    byId("charts").hidden = !story;
    if (!story) {
      byId("tenant-span").textContent = "";
      byId("tenant-notes").replaceChildren(notice("To keep this file small, only busier tenants have charts."));
      return;
    }
    const { frames } = story;
    const isText = story.metric === "jaccard";
    chooseColours(story.bands, story.colours);
    this.clock = makeClock(this.clockKind, story.span);
    byId("tenant-span").textContent = story.span ? this.clock.range() : "";
    byId("tenant-notes").replaceChildren(...this.notes(row));
    byId("tenant-rejected").replaceChildren(rejectedTable(story.rejected));
    byId("thinned").replaceChildren(...story.thinned.map((text) => element("li", {}, text)));
    byId("thinned-card").hidden = !story.thinned.length;
    byId("moment").hidden = !frames.length;
    byId("clusters-card").hidden = isText || !frames.length;
    byId("map").hidden = isText;
    byId("topics").hidden = !isText;
    byId("map-title").textContent = isText ? "Topics at this time" : "Map";
    byId("map-help").textContent = isText ? "Each cluster is a group of texts that share words, heaviest first." : mapHelp(story);
    byId("play").disabled = this.slider.disabled = frames.length < 2;
    this.slider.max = Math.max(frames.length - 1, 0);
    this.listEvents();
    const wholeRange = padded(story.span ?? [0, 1]);
    await this.showRange(this.zoom ?? wholeRange);
    this.listenToTimeline(wholeRange);
  }

  notes(row) {
    const { story, clock } = this;
    const notes = story.warnings.map(({ text, time }) => notice(
      `${row.warnings ? "Warning" : `Earlier warning, last given at ${clock.label(time)}`}: ${text}`, "warning",
    ));
    if (!story.band_count && row.points === row.outliers) {
      notes.push(notice("No cluster has formed: this tenant's points are too few or too scattered."));
    }
    if (row.complete === false) notes.push(notice("Some recent events were not read, so the clusters are not known until the next snapshot.", "warning"));
    if (story.missing_events > 0) {
      notes.push(notice(`The folder lacks ${counted(story.missing_events, "event")} of this tenant, so some bands have loose ends.`));
    }
    return notes;
  }

  // A handler is added once, even if two calls of `show` overlap.
  listenToTimeline(wholeRange) {
    const timeline = byId("timeline");
    const on = (name, handler) => {
      timeline.removeAllListeners(name);
      timeline.on(name, handler);
    };
    on("plotly_click", ({ points }) => this.goTo(this.clock.fromAxis(points[0].x)));
    on("plotly_doubleclick", () => {
      this.zoom = null;
      this.showRange(wholeRange);
    });
    on("plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) {
        this.zoom = timeline.layout.xaxis.range.map(this.clock.fromAxis);
        this.showRange(this.zoom);
      }
    });
  }

  async showRange(range) {
    const { story, clock } = this;
    const [{ drawn, present, heaviest }] = await Promise.all([
      drawTimeline(byId("timeline"), story, clock, range), drawOutliers(byId("outliers"), story, clock, range),
    ]);
    byId("timeline-note").textContent = [
      drawn && `The greatest thickness is a weight of ${figure(heaviest)}.`,
      (drawn < present || story.bands.length < story.band_count)
        && `Of ${whole(story.band_count)} clusters in all, the ${whole(drawn)} biggest in this period are drawn.`,
      drawn < present && "Zoom in for more.",
      this.warmUpNote(),
    ].filter(Boolean).join(" ");
    await this.drawCursor();
  }

  warmUpNote() {
    const { frames: [first], span, bands } = this.story;
    const isLong = !this.story.isLive && first?.live && bands.every((band) => startOf(band) - span[0] >= (span[1] - span[0]) / 10);
    return isLong && "No cluster is drawn before the warm-up ends: the first points wait until there are enough to learn from.";
  }

  drawCursor() {
    if (!this.frame) return null;
    const x = this.clock.toAxis(this.frame.time);
    return Plotly.relayout(byId("timeline"), {
      shapes: [{ type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: { color: INK, width: 1, dash: "dot" } }],
    });
  }

  showFrame(number) {
    const { story, clock } = this;
    const frame = (this.frame = story.frames[number]);
    const isText = story.metric === "jaccard";
    this.slider.value = number;
    byId("newest").hidden = !this.story.isLive || number === story.frames.length - 1;
    byId("now").textContent = clock.label(frame.time);
    this.slider.setAttribute("aria-valuetext", clock.label(frame.time));
    byId("learned").replaceChildren(...learnedFacts(frame, story, clock));
    byId(isText ? "topics" : "clusters").replaceChildren(clusterList(frame, story));
    byId("beyond-tau").textContent = this.pick ? "" : beyondTau(frame, story);
    this.followInEvents();
    const drawn = Promise.all([
      isText || drawMap(byId("map"), frame, story), drawDecisionGraph(byId("decision"), frame, story, this.pick), this.drawCursor(),
    ]);
    if (story.isLive) ["map", "decision"].map(byId).forEach(keepZoom);
    return drawn;
  }

  // To the first snapshot that shows what had happened by then.
  goTo(time) {
    const { frames } = this.story;
    const next = frames.findIndex((frame) => frame.time >= time);
    this.pause();
    if (frames.length) this.showFrame(next < 0 ? frames.length - 1 : next);
  }

  listEvents() {
    const { story, clock } = this;
    const events = story.events.filter((event) => event.type !== "adjust" || byId("adjustments").checked);
    const { scrollTop } = byId("events");
    byId("events").replaceChildren(...events.map((event) => eventItem(event, story, clock)));
    byId("events").scrollTop = scrollTop;
    if (!events.length) byId("events").append(element("li", {}, quiet("None.")));
    this.followInEvents();
  }

  followInEvents() {
    if (!this.frame) return;
    const list = byId("events");
    const until = this.story.isLive && this.frame === this.story.frames.at(-1) ? Infinity : this.frame.time;
    let newest = null;
    for (const item of list.children) {
      if (!item.classList.toggle("ahead", Number(item.dataset.time) > until)) newest = item;
    }
    if (!list.matches(":hover")) list.scrollTop = newest ? newest.offsetTop - list.clientHeight / 2 : 0;
  }

  play() {
    const count = this.story.frames.length;
    const step = (number) => {
      this.showFrame(Math.min(number, this.story.frames.length - 1));
      const delay = Math.min(PLAY_TIME / count, LONGEST_STEP);
      if (number < count - 1) this.timer = setTimeout(() => step(number + 1), delay);
      else this.pause();
    };
    byId("play").textContent = "Pause";
    step((this.slider.valueAsNumber + 1) % count);
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    byId("play").textContent = "Play";
  }
}
