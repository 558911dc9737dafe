// Events and rejections in plain words.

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

function eventItem(event, story, clock) {
  const subject = event.clusters?.find(({ id }) => event.before.includes(id) !== event.after.includes(id));
  const about = subject ? [element("br"), quiet(`weight ${figure(subject.weight)}, ${subject.keywords ? "about" : "at"} ${whereabouts(subject, story)}`)] : [];
  const item = element("li", {}, element("time", {}, clock.label(event.time)), element("div", {}, ...sentence(event), ...about));
  item.dataset.time = event.time;
  return item;
}

function rejectedTable(reasons) {
  if (!reasons.length) return quiet("None.");
  return table(["reason", "records", "for example"], reasons.map(({ reason, count, detail, raw }) => [
    reason, whole(count), element("div", {}, detail, element("br"), element("code", {}, raw)),
  ]));
}

// A live page that has missed events cannot know, until the next snapshot.
const liveCount = ({ live, complete }) => (complete === false ? "?" : whole(live));

function tiles(counts, liveTitle) {
  const changes = sum(Object.keys(MARKS).map((type) => counts.events[type] ?? 0));
  return [
    [whole(counts.points), "points"],
    [percent(counts.outliers, counts.points), "outliers"],
    [liveCount(counts), liveTitle],
    [whole(changes), "times a cluster emerged, split, merged or disappeared"],
    [whole(counts.rejected), "rejected records"],
  ].map(([value, name]) => element("div", {}, element("b", {}, value), name));
}
