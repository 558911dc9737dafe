// One moment of a tenant: its clusters then, and the cells of the nearest snapshot.

const PLAY_TIME = 15 * SECOND;
const LONGEST_STEP = 600;
const MOST_LISTED = 150;

// Why it is not known which clusters there were at a time, or else nothing.
function whyUnknown(story, time) {
  if (!story.has.clusters) return "This output has no events or snapshots, so its clusters are not known.";
  if (!story.has.events) return "This output has no events, so its clusters are known only at the snapshots, which the slider picks.";
  if (time > story.span[1] || (!story.isLive && time < story.span[0])) return "There is no output of this time.";
  if (!story.earlier_events && story.events[0]?.seq === 1 && time < Math.min(story.events[0].time, story.frames[0]?.time ?? -Infinity)) {
    return "The tenant was still warming up. Its first points got their clusters when that ended.";
  }
  if (story.known_from === null) return "The clusters are not known until the next snapshot.";
  return time < story.known_from ? "The server no longer holds the clusters of this time." : "";
}

// A cluster whose beginning was not seen, and that is as old as any snapshot, was there before all known events.
function isAlive(band, time, story) {
  const isOld = !band.began && story.events.length && story.frames.every((frame) => frame.time >= startOf(band));
  return (isOld || startOf(band) <= time) && (band.is_live || time < endOf(band));
}

// Each is described by the snapshot or event that is nearest in time. Those that an alert or event of just this time
// is about come first.
function clustersAt(story, time) {
  const described = new Map();
  const distance = (record) => Math.abs(record.time - time);
  const records = [...(story.older_frames ?? []), ...story.frames, ...story.events].sort((a, b) => distance(b) - distance(a) || a.seq - b.seq);
  for (const record of records) for (const cluster of record.clusters ?? []) described.set(cluster.id, { cluster, time: record.time });
  const alive = story.bands.filter((band) => isAlive(band, time, story));
  const isWeighed = alive.every((band) => time >= startOf(band) && !gapsOf(band, story.span).some(([first, last]) => first < time && time <= last && time !== band.known_until));
  const subjects = [...story.alerts, ...story.events].filter((each) => each.time === time && each.type !== "adjust").flatMap((each) => each.after ?? each.cluster);
  alive.sort((a, b) => subjects.includes(b.id) - subjects.includes(a.id) || weightAt(b, time) - weightAt(a, time));
  return alive.map((band) => {
    const found = described.get(band.id);
    const asOf = found ? relativeTo(time, found.time, story.times) : "at its heaviest";
    return { ...(found?.cluster ?? band), asOf, weight: isWeighed ? weightAt(band, time) : null };
  });
}

const relativeTo = (time, other, clock) => (time === other ? "" : `${clock.period(Math.abs(time - other))} ${other < time ? "earlier" : "later"}`);

// The last one until then; or the next, if that is nearer and has the same clusters.
function nearestFrame(story, time, clusters) {
  const before = story.frames.findLast((frame) => frame.time <= time);
  const after = story.frames.find((frame) => frame.time > time);
  const isSame = after?.live === clusters.length && after.clusters.every(({ id }) => clusters.some((each) => each.id === id));
  return isSame && (!before || after.time - time < time - before.time) ? after : before;
}

// Each cell is given to the cluster that its own has merged into by then, or to none if that has gone.
function followedTo(frame, time, story) {
  if (!frame.cells) return frame;
  const bands = new Map(story.bands.map((band) => [band.id, band]));
  const heirOf = (id) => (bands.get(id)?.ended && endOf(bands.get(id)) <= time ? heirOf(bands.get(id).target ?? -1) : id);
  return { ...frame, cells: { ...frame.cells, cluster: frame.cells.cluster.map(heirOf) } };
}

class Moment {
  // `onMove` hears of each time that is shown.
  constructor(onMove) {
    this.onMove = onMove;
    this.slider = byId("slider");
    this.slider.oninput = () => this.showFrame(this.story.frames[this.slider.valueAsNumber]);
    this.slider.onpointerdown = () => this.pause();
    byId("newest").onclick = () => {
      this.pause();
      this.slider.focus();
      this.follow();
    };
    byId("play").onclick = () => (this.timer ? this.pause() : this.play());
  }

  begin(story, time) {
    this.pause();
    this.pick = null;
    this.take(story);
    if (time !== null) return this.goTo(time);
    if (story.isLive || !story.frames.length) return this.follow();
    // The last snapshot may come long after the tenant fell silent, and have little to show.
    const weights = story.frames.map((frame) => sum(frame.clusters.map((cluster) => cluster.weight)));
    return this.showFrame(story.frames[weights.findLastIndex((weight) => weight >= largest(weights) / 4)]);
  }

  // A live page keeps up, unless the user has gone to another time or is picking peaks.
  update(story) {
    this.take(story);
    return this.isFollowing && !this.pick ? this.follow() : this.showTime();
  }

  take(story) {
    this.story = story;
    const isText = story.metric === "jaccard";
    byId("map-card").hidden = isText;
    byId("map-help").textContent = mapHelp(story);
    byId("play").disabled = this.slider.disabled = story.frames.length < 2;
    this.slider.max = Math.max(story.frames.length - 1, 0);
  }

  follow() {
    const [time, newest] = [this.story.span[1], this.story.frames.at(-1)];
    const isExact = newest && (!this.story.has.events || (newest.seq >= (this.story.events.at(-1)?.seq ?? 0) && newest.time >= time));
    return isExact ? this.showFrame(newest, true) : this.showBetween(time, true);
  }

  goTo(time) {
    this.pause();
    this.pick = null;
    return this.showBetween(time, false);
  }

  showFrame(frame, isFollowing = false) {
    Object.assign(this, { time: frame.time, frame, drawn: frame, isFollowing });
    return this.show(frame, []);
  }

  showBetween(time, isFollowing) {
    const { story } = this;
    const clusters = whyUnknown(story, time) ? null : clustersAt(story, time);
    const frame = clusters && nearestFrame(story, time, clusters);
    Object.assign(this, { time, frame, drawn: frame && followedTo(frame, time, story), isFollowing });
    const isNew = (band) => band.began && startOf(band) >= frame?.time && isAlive(band, time, story) && !frame.clusters.some(({ id }) => id === band.id);
    return this.show(clusters && { clusters: clusters.slice(0, MOST_LISTED), live: clusters.length }, story.bands.filter(isNew));
  }

  // `newcomers` are the bands of clusters that came after the snapshot.
  async show(shown, newcomers) {
    const { story, frame } = this;
    const thinned = story.bands.length < story.band_count ? " Small and brief clusters may be missing." : "";
    fill(
      byId("clusters"),
      shown ? clusterList(shown, story) : notice(whyUnknown(story, this.time)),
      shown?.live && shown !== frame ? quiet(`Each is as of the nearest snapshot or event that tells of it. Shares are estimates.${thinned}`) : "",
    );
    fill(byId("snapshot-note"), ...prose(this.snapshotNote(newcomers)));
    byId("snapshot-note").className = this.isFollowing || frame?.time === this.time ? "quiet" : "notice";
    fill(byId("learned"), ...(frame ? learnedFacts(frame, story, story.times) : []));
    this.newcomers = newcomers;
    await Promise.all([this.drawCells(), this.showTime()]);
  }

  snapshotNote(newcomers) {
    const { frame, time, story: { times, isLive, frames, metric } } = this;
    if (!frame) return `There are no cells to draw: ${isLive && time < frames[0]?.time ? "the page holds no snapshot as old as this" : "there is no snapshot of this time"}.`;
    const gap = time === frame.time ? "" : `, ${relativeTo(time, frame.time, times)}`;
    const names = listed(newcomers.slice(0, MOST_NEWCOMERS_NAMED).map((band) => band.id), String).join("") + (newcomers.length > MOST_NEWCOMERS_NAMED ? ", among others," : "");
    const isMarked = metric !== "jaccard" && frame.cells?.x && newcomers.every((band) => band.place);
    const came = newcomers.length ? ` ${newcomers.length > 1 ? "Clusters" : "Cluster"} ${names} came after it${isMarked ? ": ★ marks where" : ""}.` : "";
    return `The cells are those of the snapshot at ${times.label(frame.time)}${gap}.${came}`;
  }

  async drawCells() {
    const { story, drawn, pick } = this;
    const charts = ["map", "decision"].map(byId);
    byId("beyond-tau").textContent = pick || !drawn ? "" : beyondTau(this.frame, story);
    if (!drawn) {
      await Promise.all(charts.map((chart) => drawMessage(chart, "No snapshot of this time", CHART_HEIGHT)));
      return;
    }
    await Promise.all([byId("map-card").hidden || drawMap(charts[0], drawn, story, this.newcomers), drawDecisionGraph(charts[1], drawn, story, pick)]);
    if (story.isLive) charts.forEach(keepZoom);
  }

  showTime() {
    const { story, time } = this;
    const label = story.times.label(time);
    this.slider.value = Math.max(story.frames.findLastIndex((frame) => frame.time <= time), 0);
    // Two snapshots may have one time.
    if (story.frames.includes(this.frame) && this.frame.time === time) this.slider.value = story.frames.indexOf(this.frame);
    this.slider.ariaValueText = label;
    byId("now").textContent = label;
    byId("clusters-title").textContent = this.isFollowing && story.isLive && !this.pick ? "Latest clusters" : `Clusters at ${label}`;
    byId("newest").hidden = !story.isLive || this.isFollowing;
    return this.onMove(time);
  }

  play() {
    const count = this.story.frames.length;
    const step = (number) => {
      this.showFrame(this.story.frames[number] ?? this.story.frames.at(-1));
      if (number < count - 1) this.timer = setTimeout(() => step(number + 1), Math.min(PLAY_TIME / count, LONGEST_STEP));
      else this.pause();
    };
    byId("play").textContent = "Pause";
    step((this.slider.valueAsNumber + 1) % count);
  }

  pause() {
    clearTimeout(this.timer);
    this.timer = null;
    byId("play").textContent = "Play";
  }
}
