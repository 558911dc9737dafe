// A list of alerts and events, the newest first, that can be searched and picked by date.

const ENTRIES_AT_A_TIME = 100;
const KINDS_SHOWN = { "Alerts and changes": ["alert", "change"], "Alerts only": ["alert"], "With small adjustments": ["alert", "change", "adjust"] };

// An entry has what it is searched by in `text()`, and what is shown in `parts()`.
function alertEntry(alert, { withTenant = false } = {}) {
  const tenant = withTenant ? alert.tenant : "";
  return {
    key: `alert ${alert.id}`, kind: "alert", time: alert.time, seq: Infinity, tenant: alert.tenant,
    text: () => [tenant, "alert", alert.type, alertName(alert), alert.message, alertDetail(alert)].join(" "),
    heading: () => [element("span", { className: "badge" }, alertName(alert)), " ", element("b", { className: "name" }, clipped(tenant, 80))],
    parts: () => [block(...prose(alert.message)), quiet(withTenant ? "" : alertDetail(alert))],
  };
}

function eventEntry(event, story) {
  return {
    key: `event ${event.seq}`, kind: event.type === "adjust" ? "adjust" : "change", time: event.time, seq: event.seq,
    text: () => [event.type, sentence(event, String).join(""), eventDetail(event, story)].join(" "),
    heading: () => sentence(event),
    parts: () => [quiet(eventDetail(event, story))],
  };
}

// Each word must be there. A number must stand alone, so that 3 does not find cluster 13.
function matcher(query, clock) {
  const tests = query.toLowerCase().split(/\s+/).filter(Boolean).map((word) => (
    /^\d+$/.test(word) ? (text) => new RegExp(`(?<![\\d.]|\\d,)${word}(?![.,]?\\d)`).test(text) : (text) => text.includes(word)
  ));
  // A time is searched only for a date or a time of day, or else each small number would be found in it.
  const timeOfEntry = (entry) => (/\d[-:]\d/.test(query) ? clock.label(entry.time).toLowerCase() : "");
  return (entry) => tests.every((test) => test(`${(entry.searched ??= entry.text().toLowerCase())} ${timeOfEntry(entry)}`));
}

class Journal {
  // `opener` makes the link or button that an entry is. `onPeriod` hears of the dates.
  constructor(root, { subject, hasKinds, opener, onPeriod }) {
    Object.assign(this, { opener, entries: [] });
    const refresh = () => {
      this.most = ENTRIES_AT_A_TIME;
      this.list.scrollTop = 0;
      this.draw();
    };
    const bound = (name) => element("input", { name, oninput: () => { refresh(); onPeriod?.(this.period); } });
    this.query = element("input", { type: "search", placeholder: `Search ${subject}`, ariaLabel: `Search ${subject}`, oninput: refresh });
    this.kinds = element("select", { ariaLabel: "Kinds", hidden: !hasKinds, onchange: refresh }, ...Object.keys(KINDS_SHOWN).map((name) => new Option(name)));
    [this.from, this.to, this.unit] = [bound("from"), bound("to"), element("span")];
    this.list = element("ol", { className: "journal scroll" });
    const period = element("span", { className: "quiet" }, element("label", {}, "from ", this.from), " ", element("label", {}, "to ", this.to), " ", this.unit);
    root.append(element("div", { className: "filters" }, this.query, this.kinds, period), this.list);
    this.clear();
  }

  clear() {
    this.query.value = this.from.value = this.to.value = "";
    this.most = ENTRIES_AT_A_TIME;
    this.list.scrollTop = 0;
  }

  // Both days are included.
  get period() {
    const [from, to] = [this.from.valueAsNumber, this.to.valueAsNumber + (this.to.type === "date" ? DAY - 1 : 0)];
    return [Number.isNaN(from) ? -Infinity : from, Number.isNaN(to) ? Infinity : to];
  }

  get isSearched() {
    return Boolean(this.query.value || this.from.value || this.to.value || this.most > ENTRIES_AT_A_TIME);
  }

  // `ifNone` is said of an empty list.
  show(entries, clock, ifNone) {
    Object.assign(this, { clock, ifNone, entries: entries.sort((a, b) => b.time - a.time || (a.seq < b.seq) - (a.seq > b.seq)) });
    const type = clock.kind === "rows" ? "number" : "date";
    if (this.from.type !== type) this.from.type = this.to.type = type;
    this.unit.textContent = clock.kind === "rows" ? "(rows)" : "(UTC)";
    this.draw();
  }

  // Marks the entries of this time, and with `scrolls` goes to the latest one until then.
  mark(time, scrolls) {
    if (time !== this.marked) this.draw(time);
    const place = scrolls ? this.found.findIndex((entry) => entry.time <= time) : -1;
    if (place < 0) return;
    this.most = Math.max(this.most, place + ENTRIES_AT_A_TIME / 2);
    this.draw();
    this.list.scrollTop = this.list.children[place].offsetTop - this.list.clientHeight / 3;
  }

  draw(marked = this.marked) {
    const [from, to] = this.period;
    const offered = this.entries.filter((entry) => KINDS_SHOWN[this.kinds.value].includes(entry.kind));
    const found = offered.filter((entry) => entry.time >= from && entry.time <= to).filter(matcher(this.query.value, this.clock));
    Object.assign(this, { found, marked });
    const items = found.slice(0, this.most).map((entry) => {
      const opener = this.opener(entry);
      if (entry.time === marked) opener.ariaCurrent = "time";
      opener.append(element("div", { className: "heading" }, block(...entry.heading()), timeOf(entry.time, this.clock)), ...entry.parts());
      return element("li", { key: entry.key }, opener);
    });
    const last = (part) => items.push(element("li", { key: "last", className: "last" }, part));
    const showMore = () => {
      this.most *= 4;
      this.draw();
    };
    if (found.length > items.length) last(element("button", { onclick: showMore }, `Show more of the ${whole(found.length)}`));
    else if (!found.length) last(quiet(offered.length ? `None of the ${whole(offered.length)} matches.` : this.ifNone));
    fill(this.list, ...items);
  }
}
