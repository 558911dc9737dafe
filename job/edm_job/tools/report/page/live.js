// The page of `edmstream serve`: the report, kept up to date from its server.

const ASK_EVERY = 300;
const PREVIEW_EVERY = 3 * SECOND;
const PATIENCE = 30 * SECOND;

const lastEventColumn = (report) => ({
  title: "last event",
  value: (row) => row.last_event?.time ?? -Infinity,
  cell({ last_event: event }) {
    if (!event) return "";
    const time = report.overview.clock === "rows" ? `row ${whole(event.time)}` : new Date(event.time).toISOString().slice(0, 19).replace("T", " ");
    return element("span", {}, ...sentence(event, String), " ", quiet(time));
  },
});

// The token comes in the fragment, which no request carries, and leaves the address bar at once.
function takeToken() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  if (!fragment.has("token")) return;
  sessionStorage.token = fragment.get("token");
  byId("login").hidden = true;
  fragment.delete("token");
  history.replaceState(null, "", `#${fragment}`);
}

async function ask(path, query, body) {
  const { token } = sessionStorage;
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const options = { headers, signal: AbortSignal.timeout(PATIENCE), ...(body && { method: "POST", body: JSON.stringify(body) }) };
  const reply = await fetch(`${path}?${new URLSearchParams(query)}`, options).catch(() => {
    throw new Error("edmstream serve does not answer");
  });
  // The answer to a request from before the token was typed must not ask for it again.
  if (reply.status === 401 && token === sessionStorage.token) byId("login").hidden = false;
  const answer = await reply.json();
  if (!reply.ok) throw new Error(answer.error);
  return answer;
}

let plotting = null;

// The library takes longer to start than all the rest of the page, so the list does not wait for it.
function loadPlotting() {
  plotting ??= new Promise((onload, reject) => {
    const onerror = () => {
      plotting = null;
      reject(new Error("edmstream serve does not answer"));
    };
    document.head.append(element("script", { src: "page/plotly.js", onload, onerror }));
  });
  return plotting;
}

class Live extends Report {
  constructor() {
    super(COLUMNS.filter((column) => !column.isEvent), "clusters now");
    this.columns.push(lastEventColumn(this));
    this.order = { column: this.columns[0], sign: 1 };
    this.known = new Map();
    this.colours = new Map();
    this.since = { version: 0 };
    this.steering = new Steering(this.page, (record) => ask("api/control", {}, record));
    // What is redrawn between a press and its release gets no click.
    addEventListener("pointerdown", () => { this.isPressed = true; }, true);
    for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => setTimeout(() => { this.isPressed = false; }), true);
    byId("login").onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.token = byId("token").value.trim();
      byId("login").hidden = true;
    };
  }

  async keepUp() {
    for (;;) {
      if (!this.isPressed && !document.hidden) await (this.showing = this.showing.then(() => this.refresh()).catch((error) => this.tell([`${error.message}.`])));
      await new Promise((resolve) => { setTimeout(resolve, ASK_EVERY); });
    }
  }

  tell(problems) {
    const text = problems.length ? `This page may be behind. ${problems.join(" ")}` : "";
    if (byId("status").textContent !== text) byId("status").replaceChildren(text && notice(text, "warning"));
  }

  async refresh() {
    const news = await ask("page/overview", this.since);
    const isAnew = news.epoch !== this.since.epoch;
    const look = JSON.stringify([news.notes, news.rejected]);
    this.tell(news.problems);
    if (isAnew || news.tenants.length || look !== this.look) this.take(news, isAnew);
    this.since = { epoch: news.epoch, version: news.version };
    this.look = look;
    if (!this.isShown || this.known.get(this.wanted) !== this.current) {
      await this.show();
      document.body.ariaBusy = "false";
    } else if (this.current?.isStale) {
      await this.page.update(this.current, await this.storyOf(this.current));
      this.showSteering();
    } else if (!this.current && this.arePreviewsStale && Date.now() > this.previewedAt + PREVIEW_EVERY) {
      await this.drawPreviews();
    }
  }

  take(news, isAnew) {
    if (isAnew) this.known.clear();
    const count = this.known.size;
    for (const row of news.tenants) this.known.set(row.name, Object.assign(this.known.get(row.name) ?? {}, row, { isStale: true }));
    const rows = isAnew || this.known.size > count ? [...this.known.values()].sort((a, b) => BY_NAME.compare(a.name, b.name)) : this.rows;
    const totals = { events: {} };
    for (const key of ["points", "outliers", "live"]) totals[key] = sum(rows.map((row) => row[key]));
    for (const type of Object.keys(MARKS)) totals.events[type] = sum(rows.map((row) => row.events[type] ?? 0));
    totals.rejected = sum(news.rejected.map((reason) => reason.count));
    this.describe({ ...news, totals, title: `${counted(rows.length, "tenant")}, live` }, rows);
    byId("overview-span").textContent = "Points and outliers are totals as of each tenant's latest snapshot. Events and rejections are counted in the recent output.";
    this.arePreviewsStale = true;
    this.listTenants();
  }

  async storyOf(row, options = {}) {
    const [story] = await Promise.all([ask("page/story", { tenant: row.name, ...options }), loadPlotting()]);
    row.isStale &&= Boolean(options.preview);
    if (this.colours.size > 100) this.colours.clear();
    if (!this.colours.has(row.name)) this.colours.set(row.name, new Map());
    return { ...story, isLive: true, colours: this.colours.get(row.name) };
  }

  async show() {
    takeToken();
    if (!this.overview) return;
    this.isShown = false;
    await super.show();
    this.isShown = true;
    this.showSteering();
  }

  showSteering() {
    this.steering.listen();
    this.steering.show();
  }

  drawPreviews() {
    this.previewedAt = Date.now();
    this.arePreviewsStale = false;
    return super.drawPreviews();
  }
}

takeToken();
new Live().keepUp();
