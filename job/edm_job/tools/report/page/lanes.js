// Where each cluster's band lies in the timeline. Heights are in units of the heaviest band's thickness.

const THINNEST = 0.035;
const BEND = 0.06; // the share of the time axis over which a band leaves or joins another
const BEND_STEPS = 12;
const INSTANT = 0.25; // less than the clock's unit, and exact in a number as large as a date

const startOf = (band) => band.times[0];
const endOf = (band) => band.times.at(-1);

// Two weights of one time are a step, and the later one holds from then on.
function weightAt(band, time) {
  if (time < startOf(band)) return band.weights[0];
  if (time >= endOf(band)) return band.weights.at(-1);
  let next = band.times.length - 1;
  for (let low = 0; next - low > 1;) {
    const middle = (low + next) >> 1;
    if (band.times[middle] > time) next = middle;
    else low = middle;
  }
  const share = (time - band.times[next - 1]) / (band.times[next] - band.times[next - 1]);
  return band.weights[next - 1] + share * (band.weights[next] - band.weights[next - 1]);
}

// The biggest bands in the view, each with the part of its life that is in it. A short burst counts for more than
// its area, and a small band is kept if it is the link between two others.
function lanesInView(bands, [from, to], most) {
  const lanes = bands
    .filter((band) => startOf(band) <= to && endOf(band) >= from)
    .map((band) => {
      const [start, end] = [Math.max(startOf(band), from), Math.min(endOf(band), to)];
      const known = band.times.map((time, row) => (time === band.times[row + 1] ? time - INSTANT : time));
      const times = [start, ...known.filter((time) => time > start && time < end), end];
      const weights = times.map((time) => weightAt(band, time));
      const size = (sum(weights) / weights.length) * Math.sqrt(end - start + 1);
      return { band, start, end, times, bends: [], peak: largest(weights), size };
    })
    .sort((a, b) => b.size - a.size);
  const biggest = lanes.slice(0, most);
  const trunks = new Set(biggest.flatMap(({ band }) => [band.source, band.target]));
  return { lanes: [...biggest, ...lanes.slice(most).filter(({ band }) => trunks.has(band.id))], present: lanes.length };
}

// The biggest bands are placed first, each in the free place nearest to a band that it splits from or merges with.
function placeLanes(lanes, [from, to]) {
  const heaviest = largest(lanes.map((lane) => lane.peak)) || 1;
  const gap = lanes.length > 12 ? 0.12 : 0.35;
  const margin = (to - from) * 0.02;
  const placed = [];
  for (const lane of lanes) {
    lane.thickness = (time) => Math.max(weightAt(lane.band, time) / heaviest, THINNEST);
    lane.reach = Math.max(lane.peak / heaviest, THINNEST) / 2 + gap / 2;
    const related = (other) => [lane.band.source, lane.band.target].includes(other.band.id)
      || [other.band.source, other.band.target].includes(lane.band.id);
    const wanted = placed.find(related)?.y ?? 0;
    const rivals = placed.filter((other) => other.start < lane.end + margin && lane.start < other.end + margin);
    const places = rivals.flatMap((other) => [1, -1].map((side) => other.y + side * (other.reach + lane.reach)));
    lane.y = [wanted, ...places]
      .filter((y) => rivals.every((other) => Math.abs(y - other.y) >= other.reach + lane.reach - 1e-9))
      .sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0];
    placed.push(lane);
  }
  const laneOf = new Map(lanes.map((lane) => [lane.band.id, lane]));
  for (const lane of lanes) {
    const length = Math.min((to - from) * BEND, (endOf(lane.band) - startOf(lane.band)) / 3);
    join(lane, laneOf.get(lane.band.source), startOf(lane.band), 1, length);
    join(lane, laneOf.get(lane.band.target), endOf(lane.band) - INSTANT, -1, length);
  }
  for (const lane of lanes) {
    const steps = Array.from({ length: BEND_STEPS + 1 }, (_, step) => step / BEND_STEPS);
    const extra = lane.bends.flatMap(({ time, way, length }) => steps.map((step) => time + way * step * length));
    lane.times = [...lane.times, ...extra.filter((time) => time > lane.start && time < lane.end)].sort((a, b) => a - b);
    lane.centre = (time) => lane.y + sum(lane.bends.map((bend) => bend.shift * pull(bend, time)));
  }
  // A trunk may itself be bending where a branch meets it, so the branches are aimed in a few rounds.
  for (let round = 0; round < 3; round++) lanes.forEach((lane) => lane.bends.forEach((bend) => bend.aim?.()));
}

// Bends a branch and its trunk towards each other, so that they lie side by side where they part or meet.
// `way` is 1 if they are apart after that time, and -1 if before.
function join(branch, trunk, time, way, length) {
  if (!trunk) return;
  const side = Math.sign(branch.y - trunk.y);
  const bend = { time, way, length, shift: 0 };
  bend.aim = () => {
    bend.shift = trunk.centre(time) + (side * (trunk.thickness(time) + branch.thickness(time))) / 2 - branch.y;
  };
  branch.bends.push(bend);
  trunk.bends.push({ time, way, length, shift: (-side * branch.thickness(time)) / 2 });
}

function pull({ time, way, length, aim }, at) {
  const distance = (at - time) * way;
  if (distance < 0) return aim ? 1 : 0;
  return distance < length ? (1 + Math.cos((Math.PI * distance) / length)) / 2 : 0;
}
