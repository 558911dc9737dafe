// Events, alerts, unusual records, warnings and rejections in plain words.

const ALERT_NAMES = { new: "New state", surge: "Surge", outliers: "Outliers" };

const alertName = (alert) => ALERT_NAMES[alert.type] ?? alert.type;
const timeOf = (time, clock) => element("time", {}, clock.label(time));

function listed(ids, mark) {
  return ids.flatMap((id, place) => [place === 0 ? "" : place === ids.length - 1 ? " and " : ", ", mark(id)]);
}

function sentence(event, mark = chip) {
  const chips = (ids) => listed(ids, mark);
  const { before, after } = event;
  const named = (ids) => [ids.length > 1 ? "Clusters " : "Cluster ", ...chips(ids)];
  const returned = event.clusters?.filter(({ id, origin }) => (origin ?? id) !== id && !before.includes(id)) ?? [];
  const again = returned.flatMap(({ id, origin }) => ["; ", mark(id), " is cluster ", mark(origin), " again"]);
  switch (event.type) {
    case "emerge": return [...named(after), " emerged", ...again];
    case "disappear": return [...named(before), " disappeared"];
    case "split": return [...named(after.filter((id) => !before.includes(id))), " split from ", ...chips(before), ...again];
    case "merge": return [...named(before.filter((id) => !after.includes(id))), " merged into ", ...chips(after)];
  }
  const cells = counted(event.cells, "cell");
  switch (event.kind) {
    case "absorbed": return [...named(after), ` took in ${cells} from the outliers`];
    case "released": return [...named(after), ` lost ${cells} to the outliers`];
    case "moved": return [...named(after), ` exchanged ${cells}`];
    default: return [...named(after), `: ${event.type}`];
  }
}

// Of the cluster that the event begins or ends.
function eventDetail(event, story) {
  const subject = event.clusters?.find(({ id }) => event.before.includes(id) !== event.after.includes(id));
  return subject ? [subject.points && counted(subject.points, "point"), ...traitsOf(subject, story)].filter(Boolean).join("; ") : "";
}

function alertDetail({ examples }) {
  const ids = examples.filter(Boolean);
  return ids.length ? `Records: ${ids.join(", ")}` : "";
}

function unusualTable(story, clock, goTo) {
  if (!story.unusual.length) {
    return quiet(story.arrivals.some((bin) => bin.score !== null) ? "No record has a score of 2 or more." : "No scores are known.");
  }
  const why = story.unusual.some(({ causes }) => causes.length) ? "why" : ""; // only some metrics have causes
  return table(["score", "time", "record", "cluster", why], story.unusual.map(({ score, time, id, cluster, causes }) => Object.assign([
    element("b", { className: "number" }, score.toFixed(1)),
    element("button", { className: "link", onclick: () => goTo(time) }, timeOf(time, clock)),
    element("span", { className: "name" }, id || "–"),
    cluster === null ? quiet("none") : chip(cluster),
    block(...causes.map((each) => block(...prose(contrast(each, "usually"))))),
  ], { key: `${time} ${id}` })));
}

function warningNotices(warnings, clock) {
  return warnings.map(({ text, first, last, is_current: isCurrent }) => {
    if (isCurrent) return notice(`Warning, first given at ${clock.label(first)}: ${text}`, "warning");
    return notice(`Earlier warning, ${first === last ? "" : `first given at ${clock.label(first)} and last `}given at ${clock.label(last)}: ${text}`);
  });
}

function rejectedTable(reasons) {
  if (!reasons.length) return quiet("None.");
  return table(["reason", "records", "for example"], reasons.map(({ reason, count, detail, raw }) => [
    reason, whole(count), element("div", { className: "name" }, detail, element("br"), element("code", {}, raw)),
  ]));
}

// A live page that has missed events cannot know, until the next snapshot.
const liveCount = ({ live, complete }) => (complete === false ? "?" : whole(live));

// `has` says which of alerts, events and clusters the output tells of.
function tiles(counts, liveTitle, has) {
  const changes = sum(Object.keys(MARKS).map((type) => counts.events[type] ?? 0));
  return [
    [has.alerts ? whole(counts.alerts) : "–", counts.alerts === 1 ? "alert" : "alerts"],
    [whole(counts.points), "points"],
    [percent(counts.outliers, counts.points), "outliers"],
    [has.clusters ? liveCount(counts) : "–", liveTitle],
    [has.events ? whole(changes) : "–", "changes of clusters"],
    [has.clusters ? whole(counts.warnings) : "–", counts.warnings === 1 ? "warning" : "warnings"],
    [whole(counts.rejected), "rejected records"],
  ].map(([value, name]) => block(element("b", {}, value), name));
}
