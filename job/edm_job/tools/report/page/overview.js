// The overview of all tenants, the picker, and the way between them.

const PREVIEWS = 4;
const ROWS_AT_A_TIME = 50;
const MOST_PICKS = 1000;
const BY_NAME = new Intl.Collator("en", { numeric: true });
const eventColumn = (title, type) => ({ title, value: (row) => row.events[type] ?? 0, needs: "events" });
const warningsCell = ({ warnings, current_warnings: current }) => (warnings > current ? `${whole(warnings)} (${whole(current)} current)` : whole(warnings));
const COLUMNS = [
  { title: "tenant", value: (row) => row.name, cell: (row) => linkTo(row) },
  { title: "points", value: (row) => row.points },
  { title: "alerts", value: (row) => row.alerts, needs: "alerts" },
  { title: "outliers", value: (row) => row.outliers / (row.points || 1), cell: (row) => percent(row.outliers, row.points) },
  { value: (row) => row.live, cell: liveCount, needs: "clusters" },
  eventColumn("emerged", "emerge"),
  eventColumn("split", "split"),
  eventColumn("merged", "merge"),
  eventColumn("disappeared", "disappear"),
  { title: "rejected", value: (row) => row.rejected },
  { title: "warnings", value: (row) => row.warnings, cell: warningsCell, needs: "clusters" },
];

const addressOf = (tenant, more = {}) => `#${new URLSearchParams({ tenant, ...more })}`;
const linkTo = (row) => element("a", { key: `tenant ${row.name}`, href: addressOf(row.name), title: row.name }, row.name || "(no name)");
const sameItems = (set, other) => set.size === other?.size && [...set].every((item) => other.has(item));

// Those whose names hold the text: the one of just that name first, then those that begin with it.
function searchTenants(rows, text) {
  const wanted = text.trim().toLowerCase();
  if (!wanted) return rows;
  const rank = ({ name }) => [name === text, name === text.trim(), name.toLowerCase() === wanted, name.toLowerCase().startsWith(wanted), true].indexOf(true);
  return rows.filter((row) => row.name.toLowerCase().includes(wanted)).sort((a, b) => rank(a) - rank(b));
}

class Report {
  // `liveTitle` names the clusters that are alive, and their column.
  constructor(columns, liveTitle) {
    this.columns = columns.map((column) => ({ title: liveTitle, ...column }));
    this.liveTitle = liveTitle;
    this.page = new TenantPage(liveTitle);
    this.alerts = new Journal(byId("alerts"), {
      subject: "alerts",
      opener: ({ tenant, time }) => element("a", { className: "entry", href: addressOf(tenant, { time }) }),
    });
    this.order = { column: this.columns[1], sign: -1 };
    this.listed = ROWS_AT_A_TIME;
    this.showing = Promise.resolve();
    byId("search").oninput = () => this.listTenants();
    byId("search").onkeydown = ({ key }) => {
      if (key === "Enter") byId("picker").querySelector("a[title]")?.click();
    };
    byId("skip").onclick = () => this.focusTitle();
    byId("more-tenants").onclick = () => {
      this.listed *= 4;
      this.listTenants();
    };
    window.onhashchange = () => this.route(true);
  }

  // `overview.alerts_since` is the time from which an alert calls for attention.
  describe(overview, rows = overview.tenants.map((row, rank) => ({ ...row, rank }))) {
    this.overview = overview;
    this.rows = rows;
    this.clock = makeClock(overview.clock, overview.span);
    byId("overview-title").textContent = overview.title ?? `${counted(overview.tenant_count, "tenant")} in ${overview.folder}`;
    byId("overview-span").textContent = overview.span ? this.clock.range(...overview.span) : "";
    fill(byId("overview-tiles"), ...tiles(overview.totals, this.liveTitle, overview.has));
    fill(byId("overview-notes"), ...(overview.warning ? [notice(overview.warning, "warning")] : []), ...overview.notes.map((text) => notice(text)));
    fill(byId("overview-rejected"), rejectedTable(overview.rejected));
    const ifNone = overview.has.alerts ? "There are no alerts." : "Alerts are not known: this output has no stream of them (see outputs.alerts).";
    this.alerts.show(overview.alerts.map((alert) => alertEntry(alert, { withTenant: true })), this.clock, ifNone);
    fill(byId("attention"), ...attentionList(rows, this.clock, overview.alerts_since ?? -Infinity));
  }

  get wanted() {
    return new URLSearchParams(location.hash.slice(1)).get("tenant");
  }

  get wantedTime() {
    const time = new URLSearchParams(location.hash.slice(1)).get("time");
    return /^-?\d{1,15}$/.test(time) ? Number(time) : null;
  }

  async storyOf(row) {
    const id = `tenant-data-${row.rank}`;
    return byId(id) && { ...(await unpack(id)), name: row.name };
  }

  // One view is drawn at a time, however fast the user clicks.
  route(isByUser = false) {
    document.body.ariaBusy = "true";
    this.showing = this.showing.then(() => this.show(isByUser)).catch(reportError).then(() => {
      document.body.ariaBusy = "false";
    });
  }

  focusTitle() {
    byId(this.current ? "tenant-title" : "overview-title").focus({ preventScroll: true });
  }

  async show(isByUser) {
    const name = this.wanted;
    const row = (this.current = this.rows.find((each) => each.name === name));
    const story = row && (await this.storyOf(row));
    this.page.moment.pause();
    byId("overview").hidden = Boolean(row);
    byId("tenant").hidden = !row;
    fill(byId("no-such-tenant"), name === null || row ? "" : notice(`This page has no output of a tenant “${name}”.`, "warning"));
    if (isByUser && !row) byId("search").value = "";
    this.listTenants();
    window.scrollTo(0, 0);
    if (isByUser) this.focusTitle();
    await (row ? this.page.show(row, story, this.overview, this.wantedTime) : this.drawPreviews());
  }

  async drawPreviews() {
    const rows = [...this.rows].sort((a, b) => b.points - a.points || BY_NAME.compare(a.name, b.name)).slice(0, PREVIEWS);
    const hasFocus = byId("previews").contains(document.activeElement);
    if (!hasFocus && !sameItems(new Set(rows), this.previewed)) this.placePreviews(rows);
    for (const [row, plot] of this.plots) {
      const story = await this.storyOf(row, "preview");
      chooseColours(story);
      await drawTimeline(plot, story, makeClock(this.overview.clock, story.span), padded(story.span ?? [0, 1]), { preview: true });
    }
  }

  placePreviews(rows) {
    this.previewed = new Set(rows);
    this.plots = new Map(rows.map((row) => [row, element("div", { ariaHidden: "true" })]));
    byId("previews-card").hidden = !rows.length;
    byId("previews-title").textContent = rows.length < this.rows.length ? "The busiest tenants" : "How the clusters evolved";
    for (const plot of byId("previews").querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
    byId("previews").replaceChildren(...rows.map((row) => {
      const link = linkTo(row);
      link.replaceChildren(element("h3", {}, `${clipped(row.name, 60)} →`), this.plots.get(row));
      return link;
    }));
  }

  listTenants() {
    const { value: text } = byId("search");
    const found = searchTenants(this.rows, text);
    const choice = [this.rows, text, this.current];
    if (choice.some((each, place) => each !== this.picked?.[place])) this.fillPicker(found, text);
    this.picked = choice;
    byId("previews-card").hidden = Boolean(text) || !this.rows.length;
    byId("lead").hidden = Boolean(text);
    if (!this.current) this.fillTable(found);
  }

  fillPicker(found, text) {
    const picks = found.slice(0, MOST_PICKS);
    const links = [element("a", { href: "#" }, "All tenants"), ...picks.map(linkTo)];
    links[this.current ? picks.indexOf(this.current) + 1 || -1 : 0]?.setAttribute("aria-current", "page");
    if (found.length > picks.length) links.push(quiet(`Search for the other ${whole(found.length - picks.length)}`));
    if (text && !found.length) links.push(quiet("No tenant matches"));
    fill(byId("picker"), ...links);
  }

  fillTable(found) {
    const { column: sorted, sign } = this.order;
    const compare = (a, b) => (typeof a === "string" ? BY_NAME.compare(a, b) : (a > b) - (a < b));
    const rows = [...found].sort((a, b) => sign * compare(sorted.value(a), sorted.value(b))).slice(0, this.listed);
    const heading = (column) => element("th", column === sorted ? { ariaSort: sign > 0 ? "ascending" : "descending" } : {}, element("button", {
      onclick: () => {
        this.order = { column, sign: column === sorted ? -sign : column === this.columns[0] ? 1 : -1 };
        this.listTenants();
      },
    }, column.title + (column === sorted ? (sign > 0 ? " ▲" : " ▼") : "")));
    const cell = (column, row) => element("td", {}, this.overview.has[column.needs] === false ? "–" : column.cell?.(row) ?? whole(column.value(row)));
    fill(byId("tenants").tHead, element("tr", {}, ...this.columns.map(heading)));
    fill(byId("tenants").tBodies[0], ...rows.map((row) => element("tr", { key: row.name }, ...this.columns.map((column) => cell(column, row)))));
    byId("more-tenants").hidden = rows.length === found.length;
    byId("more-tenants").textContent = `Show more of the ${whole(found.length)}`;
  }
}
