// The live page's way to send control records: peaks picked in the decision graph, coarser and finer, and a reset.

const FINER = 2;
const GRANULARITIES = [1 / 64, 64];

const describeChange = (set, reset) => [
  ...(reset ? ["reset"] : []),
  ...Object.entries(set).map(([name, value]) => (value === null ? `the job's own ${name}` : `${name} ${value}`)),
].join(", ");

// The cell and all that stand as high, with a τ in the gap beneath them.
function pickAt({ cells }, row) {
  const height = cells.delta[row] ?? Infinity;
  const below = largest(cells.delta.filter((delta) => delta !== null && delta < height));
  const tau = height === Infinity ? 1.06 * below : (height + below) / 2;
  return { tau, peaks: cells.delta.filter((delta) => delta === null || delta >= height).length };
}

class Steering {
  constructor(page, send) {
    this.page = page;
    this.send = send;
    this.sent = new Map(); // by tenant, the latest change and what is known of it
  }

  // Plotly forgets its handlers when a chart is purged.
  listen() {
    const graph = byId("decision");
    graph.removeAllListeners?.("plotly_click");
    graph.on?.("plotly_click", ({ points }) => {
      if (this.page.story.steering?.open) this.choose(pickAt(this.page.frame, points[0].pointIndex));
    });
  }

  async choose(pick) {
    this.page.pause();
    this.page.pick = pick;
    await this.page.showFrame(pick ? this.page.slider.valueAsNumber : this.page.story.frames.length - 1);
    this.show();
  }

  show() {
    const { story } = this.page;
    const parts = story?.steering ? this.parts(story) : [];
    const box = byId("steering");
    // Buttons that are made anew lose their focus.
    const look = JSON.stringify([story?.name, parts.map((part) => part.outerHTML)]);
    if (look !== this.look) box.replaceChildren(...parts);
    this.look = look;
    box.hidden = !parts.length;
  }

  parts({ steering: { open, steered }, name, answers }) {
    const inForce = Object.keys(steered).length ? [element("p", {}, `Set by control records: ${describeChange(steered)}.`)] : [];
    if (!open) return [...inForce, element("p", { className: "quiet" }, "To steer this tenant from here, give the job and this server the setting control.")];
    const button = (label, onclick, disabled = false) => element("button", { onclick, disabled }, label);
    const { pick } = this.page;
    const sent = this.sent.get(name);
    const takeBack = () => Object.fromEntries(Object.keys(this.page.story.steering.steered).map((key) => [key, null]));
    const buttons = pick ? [
      button(`Keep ${counted(pick.peaks, "peak")}`, () => this.change({ peaks: this.page.pick.peaks })),
      // A given τ is in the input's units, which a graph in fitted units does not show.
      button("Fix τ here", () => this.change({ tau: +this.page.pick.tau.toPrecision(6) }), !pick.tau || this.page.story.scale === "auto"),
      button("Cancel", () => this.choose(null)),
    ] : [
      button("Coarser", () => this.change(this.step(-1)), !this.step(-1)),
      button("Finer", () => this.change(this.step(1)), !this.step(1)),
      button("Job's settings", () => this.change(takeBack()), !inForce.length),
      button("Reset…", () => confirm(`End all clusters of ${name}, and warm up afresh?`) && this.change({}, true)),
    ];
    const help = pick
      ? "Keeping the peaks lets τ follow the stream at this granularity. A fixed τ stays where the line is."
      : "Or click a cell of the decision graph: it and all above it become the peaks.";
    return [
      element("div", { className: "buttons" }, ...buttons), element("p", { className: "quiet" }, help), ...inForce,
      ...(sent ? [this.outcome(sent, answers.find(({ id }) => id === sent.id))] : []),
    ];
  }

  outcome({ change, time, error }, answer) {
    const { label } = this.page.clock;
    const failure = error ?? answer?.rejected;
    if (failure) return notice(`Not changed (${change}): ${failure}`, "warning");
    if (answer) return notice(`Took effect at ${label(answer.time)}: ${change}.`);
    return notice(time === undefined ? `Sending: ${change}.` : `Sent: ${change}. It waits for the job to reach ${label(time)} and commit.`);
  }

  // From the last change that was sent, if that is still on its way.
  step(way) {
    const { steering, row, name, answers } = this.page.story;
    const sent = this.sent.get(name);
    const ahead = sent && !sent.error && !answers.some(({ id }) => id === sent.id) ? sent.set : {};
    if (ahead.peaks || (steering.granularity === null && !ahead.granularity)) {
      const peaks = (ahead.peaks ?? row.live) + way;
      return peaks >= 1 && { peaks };
    }
    const granularity = (ahead.granularity ?? steering.granularity) * FINER ** way;
    return granularity >= GRANULARITIES[0] && granularity <= GRANULARITIES[1] && { granularity };
  }

  async change(set, reset = false) {
    const tenant = this.page.story.name;
    const sent = { set, change: describeChange(set, reset) };
    this.sent.set(tenant, sent);
    this.choose(null);
    Object.assign(sent, await this.send({ tenant, set, reset }).catch(({ message }) => ({ error: message })));
    this.show();
  }
}
