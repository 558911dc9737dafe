// One tenant's page: its charts over time, its journal, and the moment that they point to.

const TIME_CHARTS = ["strips", "timeline"];
const MARK_REACH = 12; // pixels
const ALL_TIME = [-Infinity, Infinity];

class TenantPage {
  constructor(liveTitle) {
    this.liveTitle = liveTitle;
    this.moment = new Moment((time) => {
      this.journal.mark(this.moment.isFollowing ? null : time);
      return this.drawCursor(time);
    });
    this.journal = new Journal(byId("events"), {
      subject: "alerts and events",
      hasKinds: true,
      opener: ({ time }) => element("button", { className: "entry", onclick: () => this.moment.goTo(time) }),
      onPeriod: (period) => this.zoomTo(period),
    });
  }

  // `time` is the moment to begin at, or null.
  async show(row, story, overview, time) {
    this.overview = overview;
    this.period = ALL_TIME;
    this.journal.clear();
    for (const chart of [...TIME_CHARTS, "map", "decision"].map(byId)) Object.assign(Plotly.purge(chart), { zoom: null });
    if (await this.describe(row, story)) await this.moment.begin(story, time);
    if (time !== null && story?.span) this.journal.mark(time, true);
  }

  async update(row, story) {
    const hadCharts = !byId("charts").hidden;
    if (await this.describe(row, story)) await (hadCharts ? this.moment.update(story) : this.moment.begin(story, null));
  }

  // Resolves to whether there are charts.
  async describe(row, story) {
    this.story = story;
    byId("tenant-title").textContent = row.name;
    fill(byId("tenant-tiles"), ...tiles(row, this.liveTitle, this.overview.has));
    byId("charts").hidden = !story?.span;
    byId("tenant-details").hidden = !story;
    byId("tenant-span").textContent = "";
    if (!story) {
      fill(byId("tenant-notes"), notice("To keep this file small, only busier tenants have charts."));
      return false;
    }
    const clock = (story.times = makeClock(this.overview.clock, story.span));
    story.has = this.overview.has;
    fill(byId("tenant-notes"), ...this.notes(row));
    fill(byId("tenant-rejected"), rejectedTable(story.rejected));
    fill(byId("thinned"), ...story.thinned.map((text) => element("li", {}, text)));
    byId("thinned-card").hidden = !story.thinned.length;
    if (!story.span) return false;
    chooseColours(story);
    byId("tenant-span").textContent = clock.range(...story.span) + (story.isLive ? ". Points and outliers are totals as of the latest snapshot." : "");
    fill(byId("states"), ...stateLegend(story));
    fill(byId("unusual"), unusualTable(story, clock, (time) => {
      byId("clusters").scrollIntoView({ block: "center" });
      this.turnTo(time);
    }));
    const lacking = ["alerts", "events"].filter((stream) => !story.has[stream]);
    this.journal.show([...story.alerts.map((alert) => alertEntry(alert)), ...story.events.map((event) => eventEntry(event, story))], clock, lacking.length ? "None is known." : "Nothing has happened.");
    byId("events-note").textContent = lacking.length ? `This output has no ${lacking.join(" and no ")}.` : "";
    await this.drawRange();
    TIME_CHARTS.map(byId).forEach((chart) => this.listenTo(chart));
    return true;
  }

  notes(row) {
    const { story } = this;
    const notes = warningNotices(story.warnings, story.times);
    if (isOnlyNamed(row)) notes.push(notice("This tenant has had no points, only a control record. Its name may be mistyped.", "warning"));
    else if (!story.band_count && row.points === row.outliers && this.overview.has.clusters && row.complete !== false) {
      notes.push(notice("No cluster has formed: this tenant's points are too few or too scattered."));
    }
    if (row.complete === false) notes.push(notice("Some recent events were not read, so the clusters are not known until the next snapshot.", "warning"));
    if (story.earlier_events > 0) {
      notes.push(notice(`This tenant had ${counted(story.earlier_events, "event")} before the first in this folder, as after --resume. A cluster's count of points includes the earlier ones.`));
    }
    if (story.missing_events > 0) {
      notes.push(notice(`The folder lacks ${counted(story.missing_events, "event")} of this tenant, so some bands have loose ends.`));
    }
    return notes;
  }

  // From anywhere but the journal.
  turnTo(time) {
    this.journal.mark(time, true);
    return this.moment.goTo(time);
  }

  listenTo(chart) {
    const { fromAxis } = this.story.times;
    listen(chart, "plotly_click", ({ points: [point], event }) => {
      // A mark has a time of its own. Elsewhere the nearest point may be far from the pointer.
      const [from, to] = chart.layout.xaxis.range.map(fromAxis);
      const { left, width } = chart.querySelector(".nsewdrag").getBoundingClientRect();
      const time = from + ((event.clientX - left) / width) * (to - from);
      const isOnMark = point.data.name && Math.abs(fromAxis(point.x) - time) < (MARK_REACH / width) * (to - from);
      this.turnTo(Math.min(Math.round(isOnMark ? fromAxis(point.x) : time), this.story.span[1]));
    });
    listen(chart, "plotly_doubleclick", () => this.zoomTo(ALL_TIME));
    listen(chart, "plotly_relayout", (change) => {
      if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) this.zoomTo(chart.layout.xaxis.range.map(fromAxis));
    });
  }

  async zoomTo(period) {
    this.period = period;
    await this.drawRange();
    await this.drawCursor(this.moment.time);
  }

  // The part of the chosen period that has output, or else the period itself. A live page may list older events than it draws.
  get range() {
    const { story: { span, events }, period: [from, to] } = this;
    if (from === -Infinity && to === Infinity) return padded(span);
    const range = [Math.max(from, Math.min(span[0], events[0]?.time ?? Infinity)), Math.min(to, span[1])];
    if (range[0] < range[1]) return range;
    return from < to && Number.isFinite(to - from) ? [from, to] : padded(span);
  }

  async drawRange() {
    const { story, range } = this;
    const [{ drawn, present, heaviest, hasGaps }] = await Promise.all([
      drawTimeline(byId("timeline"), story, story.times, range), drawStrips(byId("strips"), story, story.times, range),
    ]);
    byId("timeline-note").textContent = [
      drawn && `The greatest thickness is a weight of ${figure(heaviest)}.`,
      hasGaps && "Where a band is pale, the cluster was there but no snapshot or event gives its weight.",
      (drawn < present || story.bands.length < story.band_count)
        && `Of ${whole(story.band_count)} clusters in all, the ${whole(drawn)} biggest in this period are drawn.`,
      drawn < present && "Zoom in for more.",
      this.warmUpNote(),
    ].filter(Boolean).join(" ");
  }

  warmUpNote() {
    const { frames: [first], span, bands, isLive, earlier_events: earlier } = this.story;
    const isLong = !isLive && !earlier && first?.live && bands.every((band) => startOf(band) - span[0] >= (span[1] - span[0]) / 10);
    return isLong && "No cluster is drawn before the warm-up ends: the first points wait until there are enough to learn from.";
  }

  drawCursor(time) {
    const x = this.story.times.toAxis(time);
    const cursor = { "shapes[0].x0": x, "shapes[0].x1": x, "shapes[0].visible": true };
    const isAtEnd = this.moment.isFollowing && this.story.isLive;
    return Promise.all(TIME_CHARTS.map(byId).map((chart) => {
      if (isAtEnd) return chart.layout.shapes[0].visible && Plotly.relayout(chart, { "shapes[0].visible": false });
      return Plotly.relayout(chart, cursor);
    }));
  }
}
