// One colour for each origin, so that a state which comes back is known by it.

// No two of these look alike, nor like the greys.
const PALETTE = [
  "#2f6fba", "#e8871e", "#2e9450", "#cf3f45", "#a848ba", "#00ccfc", "#843000", "#90d23c", "#f684f0",
  "#0c2a9c", "#fcc654", "#1e481e", "#6c0060", "#8a84fc", "#9c6c00", "#00f0c6", "#fc6c8a", "#6630ae",
];
const INK = "#1f2933";
const GREY = "#8b95a1";
const PALE = "#d5d9de";
const MOST_KEPT_COLOURS = 2000;

// Of the tenant being drawn.
let originsOfIds = new Map();
let coloursOfOrigins = new Map();

const originOf = (cluster) => cluster.origin ?? cluster.id;

// Each origin of the strip of states with its points there, the most first.
function statesOf(story) {
  const shares = groupedBy(story.arrivals.flatMap((bin) => bin.origins ?? []), ([origin]) => origin);
  return [...shares].map(([origin, own]) => ({ origin, points: sum(own.map(([, points]) => points)) })).sort((a, b) => b.points - a.points);
}

// The largest states choose first, then the biggest bands. Origins in `story.colours`, from an earlier drawing, keep theirs.
function chooseColours(story) {
  const { bands, colours: kept = new Map() } = story;
  originsOfIds = new Map(bands.map((band) => [band.id, originOf(band)]));
  coloursOfOrigins = kept;
  const visits = groupedBy(bands, originOf);
  for (const origin of [...kept.keys()].slice(0, -MOST_KEPT_COLOURS)) if (!visits.has(origin)) kept.delete(origin);
  const users = new Map(PALETTE.map((colour) => [colour, bands.filter((band) => kept.get(originOf(band)) === colour)]));
  for (const origin of [...statesOf(story).map((state) => state.origin), ...visits.keys()]) {
    const own = visits.get(origin);
    if (kept.has(origin) || !own) continue;
    const [best] = [...users]
      .map(([colour, others]) => ({ colour, room: roomBetween(own, others), count: others.length }))
      .sort((a, b) => (a.room < b.room) - (a.room > b.room) || a.count - b.count);
    users.get(best.colour).push(...own);
    kept.set(origin, best.colour);
  }
}

// Where two must share a colour, they should live at other times, or else lie far apart.
function roomBetween(bands, others) {
  let room = Infinity;
  for (const band of bands) {
    for (const other of others.filter(({ times }) => times[0] <= band.times.at(-1) && band.times[0] <= times.at(-1))) {
      room = Math.min(room, Math.hypot(...(band.center ?? []).map((value, axis) => value - (other.center?.[axis] ?? value))));
    }
  }
  return room;
}

const colourOfOrigin = (origin) => coloursOfOrigins.get(origin) ?? PALETTE.at((origin - 1) % PALETTE.length);
const colourOf = (id) => (id < 0 ? GREY : colourOfOrigin(originsOfIds.get(id) ?? id));

function inkOn(colour) {
  const [red, green, blue] = [1, 3, 5].map((place) => parseInt(colour.slice(place, place + 2), 16));
  return 0.3 * red + 0.59 * green + 0.11 * blue > 135 ? INK : "#fff";
}

function chip(id, colour = colourOf(id)) {
  return element("span", { className: "chip", style: `background: ${colour}; color: ${inkOn(colour)}` }, String(id));
}
