// What a cluster is, in words: its points, what sets it apart, and examples.

const featureName = (name) => (/^\d+$/.test(name) ? `feature ${name}` : name);

// "flow: 26.1 to 29.4 (others 124 to 131)". `others` names whose the range in brackets is.
function contrast({ name, value, low, high, usual, own }, others) {
  if (usual || typeof value === "string") return `${featureName(name)}: ${value}${usual?.length ? ` (${others} ${usual.join(", ")})` : ""}`;
  const spreads = [Math.abs(high - low), Math.abs(own?.[1] - own?.[0])].filter((spread) => spread > 0);
  const shown = (each) => figureAmong(each, spreads.length ? Math.min(...spreads) : 0);
  const range = (from, to) => [...new Set([shown(from), shown(to)])].join(" to ");
  return `${featureName(name)}: ${own ? range(...own) : shown(value)}${low === null ? "" : ` (${others} ${range(low, high)})`}`;
}

// How far apart the tenant's clusters lie on an axis, or a tenth of the value if they don't.
function spreadOn(axis, value, story) {
  story.spreads ??= [];
  if (!(axis in story.spreads)) {
    const values = story.frames.flatMap((frame) => frame.clusters.map(({ center }) => center?.[axis] ?? value));
    story.spreads[axis] = values.reduce((a, b) => Math.max(a, b), value) - values.reduce((a, b) => Math.min(a, b), value);
  }
  return story.spreads[axis] / 10 || Math.abs(value) / 10;
}

function centreOf(cluster, story) {
  const noise = 1e-6 * largest(cluster.center.map(Math.abs)); // seeds are kept in single precision
  const values = cluster.center.map((value, axis) => (
    figureAmong(value, story.metric === "haversine" ? 0.01 : Math.max(spreadOn(axis, value, story), 10 * noise))
  ));
  const more = cluster.width > values.length ? ", …" : "";
  if (!story.features) return `centred at (${values.join(", ")}${more})`;
  return `centred at ${values.map((value, axis) => `${story.features[axis]} ${value}`).join(", ")}${more}`;
}

// The centre stands in where nothing sets a cluster apart, as when it is alone. An embedding's says nothing.
function traitsOf(cluster, story) {
  if (cluster.keywords) return [cluster.keywords.join(", ")];
  if (cluster.features && story.metric !== "haversine") return cluster.features.map((each) => contrast(each, "others"));
  return cluster.center && story.metric !== "cosine" ? [centreOf(cluster, story)] : [];
}

// Records with no ids are known only by their times.
function examplesOf(cluster, story) {
  const records = story.bands?.find((band) => band.id === cluster.id)?.examples ?? [];
  const ids = records.map((record) => record.id).filter(Boolean);
  const named = ids.length ? `Typical records: ${ids.join(", ")}` : records.length && `A typical record came at ${story.times.label(records[0].time)}`;
  return [cluster.example && `“${cluster.example}”`, named].filter(Boolean);
}

// `frame` has the `clusters` to list, and in `live` how many there are in all. Between snapshots, a cluster says in
// `asOf` when it was described, and its `weight` is null if that is not known.
function clusterList(frame, story) {
  if (!frame.live) return quiet("No clusters at this time.");
  const total = sum(frame.clusters.map((cluster) => cluster.weight));
  const heaviest = largest(frame.clusters.map((cluster) => cluster.weight)) || 1;
  const rows = frame.clusters.map((cluster) => {
    const colour = colourOfOrigin(originOf(cluster));
    const bar = element("div", { className: "bar", style: `background: ${colour}; width: ${Math.round((60 * cluster.weight) / heaviest)}px` });
    const since = cluster.first_seen != null && story.times && `First seen at ${story.times.label(cluster.first_seen)}`;
    return Object.assign([
      block(chip(cluster.id, colour), cluster.origin ? block(quiet(`${cluster.origin} again`)) : ""),
      element("div", { title: since || "" }, element("span", { className: "number" }, cluster.points === undefined ? "–" : whole(cluster.points)), cluster.asOf ? block(quiet(cluster.asOf)) : ""),
      cluster.weight === null ? "–" : element("div", { className: "number", title: `Of the recent points: a weight of ${figure(cluster.weight)}` }, percent(cluster.weight, total), bar),
      block(...traitsOf(cluster, story).map((text) => block(...prose(text))), ...examplesOf(cluster, story).map((text) => block(quiet(text)))),
    ], { key: cluster.id });
  });
  const rest = frame.live - rows.length;
  return block(table(["cluster", "points", "share", "what sets it apart"], rows), rest ? quiet(`and ${counted(rest, "lighter cluster")}`) : "");
}

function learnedFacts(frame, story, clock) {
  const distance = (value) => (value === null ? "–" : figure(value) + distanceUnit(story));
  return [
    ["clusters", whole(frame.live), "Alive at this snapshot"],
    ["dense cells", whole(frame.active_cells), "Cells with enough recent points to be part of a cluster"],
    ["cell radius", distance(frame.radius), "A point joins the nearest cell within about this distance, or starts a new one"],
    ...(frame.cuts_at_tau === false ? [] : [["τ", distance(frame.tau), "A cell that is further than this from any denser one is a peak"]]),
    ["half-life", frame.half_life === null ? "–" : clock.period(frame.half_life), "A point loses half its weight in this time"],
  ].map(([name, value, title]) => element("span", { title }, `${name} `, element("b", {}, value)));
}
