// The page of `edmstream serve`: the report, kept up to date from its server.

const ASK_EVERY = 300;
const PREVIEW_EVERY = 3 * SECOND;
const STRIPS_EVERY = SECOND;
const LONGEST_PRESS = 5 * SECOND;
const ALERTS_NEED_ATTENTION = DAY;

const lastEventColumn = (report) => ({
  title: "last event",
  value: (row) => row.last_event?.time ?? -Infinity,
  cell: ({ last_event: event }) => (event ? element("span", {}, sentence(event, String).join(""), " ", timeOf(event.time, report.clock)) : ""),
});

class Live extends Report {
  constructor() {
    super(COLUMNS.filter((column) => column.needs !== "events"), "clusters now");
    this.columns.push(lastEventColumn(this));
    this.order = { column: this.columns[0], sign: 1 };
    this.known = new Map();
    this.alertsHeld = [];
    this.colours = new Map();
    this.since = { version: 0 };
    this.steering = new Steering(this.page.moment, async (record) => {
      await ask("api/control", {}, record);
      await this.refreshInTurn();
    });
    // A chart that is redrawn between a press and its release loses the click or the drag. A menu may swallow the release.
    this.heldUntil = 0;
    addEventListener("pointerdown", ({ target }) => { if (target.closest(".js-plotly-plot")) this.heldUntil = Date.now() + LONGEST_PRESS; }, true);
    for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setTimeout(() => { this.heldUntil = 0; }), true);
  }

  async keepUp() {
    for (;;) {
      if (Date.now() > this.heldUntil && !document.hidden) await this.refreshInTurn();
      await new Promise((resolve) => { setTimeout(resolve, ASK_EVERY); });
    }
  }

  refreshInTurn() {
    this.showing = this.showing.then(() => this.refresh()).catch((error) => {
      showLiveness(null, [`${error.message.replace(/\.$/, "")}.`]);
      if (error.name !== "Error") reportError(error); // a fault of the page, and not of a request
    });
    return this.showing;
  }

  async refresh() {
    const { wanted } = this;
    const news = await ask("page/overview", { ...this.since, ...(wanted !== null && { tenant: wanted }) });
    const isAnew = news.epoch !== this.since.epoch;
    const look = JSON.stringify([news.notes, news.rejected]);
    showLiveness((news.tenant ?? news).liveness, news.problems, news.tenant ? "this tenant" : "any tenant");
    if (isAnew || news.tenants.length || news.alerts.length || look !== this.look) this.take(news, isAnew);
    this.since = { epoch: news.epoch, version: news.version };
    this.look = look;
    if (!this.isShown || this.known.get(this.wanted) !== this.current) {
      await this.show();
      document.body.ariaBusy = "false";
    } else if (this.current && this.needsStory(news.tenant)) {
      await this.page.update(this.current, await this.storyOf(this.current));
      this.drawn = { at: Date.now(), assignments: news.tenant?.assignments_read };
    } else if (!this.current && this.arePreviewsStale && Date.now() > this.previewedAt + PREVIEW_EVERY) {
      await this.drawPreviews();
    }
    if (this.current?.name === wanted) this.steering.show(this.page.story, this.current, news.tenant?.change);
  }

  needsStory(tenant) {
    const hasNewPoints = tenant?.assignments_read !== this.drawn?.assignments && Date.now() > (this.drawn?.at ?? 0) + STRIPS_EVERY;
    return this.current.isStale || hasNewPoints || (this.page.story.has_more_events && this.page.journal.isSearched);
  }

  take(news, isAnew) {
    if (isAnew) this.known.clear();
    const count = this.known.size;
    for (const row of news.tenants) this.known.set(row.name, Object.assign(this.known.get(row.name) ?? {}, row, { isStale: true }));
    const rows = isAnew || this.known.size > count ? [...this.known.values()].sort((a, b) => BY_NAME.compare(a.name, b.name)) : this.rows;
    this.alertsHeld = [...(isAnew ? [] : this.alertsHeld), ...news.alerts].slice(-news.most_alerts);
    this.countAlerts(rows, news.alerts);
    const totals = { events: {}, alerts: this.alertsHeld.length, rejected: sum(news.rejected.map((reason) => reason.count)) };
    for (const key of ["points", "outliers", "live", "warnings"]) totals[key] = sum(rows.map((row) => row[key]));
    for (const type of Object.keys(MARKS)) totals.events[type] = sum(rows.map((row) => row.events[type] ?? 0));
    const since = (news.liveness.time ?? 0) - ALERTS_NEED_ATTENTION;
    this.describe({ ...news, totals, alerts: this.alertsHeld, alerts_since: since, title: counted(rows.length, "tenant") }, rows);
    byId("overview-span").textContent = "Points and outliers are totals as of each tenant's latest snapshot. All else is of the recent output, which is all that the server holds.";
    this.arePreviewsStale = true;
    this.listTenants();
  }

  countAlerts(rows, fresh) {
    const byTenant = groupedBy(this.alertsHeld, (alert) => alert.tenant);
    const alerted = new Set(fresh.map((alert) => alert.tenant));
    for (const row of rows) {
      const own = byTenant.get(row.name) ?? [];
      row.alerts = own.length;
      row.last_alert = own.length ? largest(own.map((alert) => alert.time)) : null;
      row.isStale ||= alerted.has(row.name);
    }
  }

  async storyOf(row, extent = this.page.journal.isSearched || this.wantedTime !== null ? "all" : "recent") {
    const [story] = await Promise.all([ask("page/story", { tenant: row.name, extent }), loadPlotting()]);
    row.isStale &&= extent === "preview";
    if (this.colours.size > 100) this.colours.clear();
    if (!this.colours.has(row.name)) this.colours.set(row.name, new Map());
    return { ...story, isLive: true, colours: this.colours.get(row.name) };
  }

  async show(isByUser) {
    takeToken();
    if (!this.overview) return;
    this.isShown = false;
    byId("steering").hidden = true; // until it is known what waits for this tenant
    await super.show(isByUser);
    this.isShown = true;
  }

  drawPreviews() {
    this.previewedAt = Date.now();
    this.arePreviewsStale = false;
    return super.drawPreviews();
  }
}

takeToken();
new Live().keepUp();
