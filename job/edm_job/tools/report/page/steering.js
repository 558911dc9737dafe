// The live page's way to send control records: a level coarser or finer, a number of peaks, a τ, and a reset.

const describeChange = ({ set, reset, step }) => [
  ...(step ? [`a step ${step}`] : []),
  ...(reset ? ["reset"] : []),
  ...Object.entries(set ?? {}).map(([name, value]) => (value === null ? `the job's own ${name}` : `${name} ${value}`)),
].join(", ");

// The cell and all that stand as high, with a τ in the gap beneath them.
function pickAt({ cells }, row) {
  const height = cells.delta[row] ?? Infinity;
  const below = largest(cells.delta.filter((delta) => delta !== null && delta < height));
  const tau = height === Infinity ? 1.06 * below : (height + below) / 2;
  return { tau, peaks: cells.delta.filter((delta) => delta === null || delta >= height).length };
}

// A disabled button would lose the focus. The second click of a double click does nothing.
function steeringButton(label, act, isOff = false) {
  return element("button", { key: label, type: "button", ariaDisabled: String(isOff), onclick: ({ detail }) => isOff || detail > 1 || act() }, label);
}

class Steering {
  // `send` resolves once the server's account of the latest change includes this one.
  constructor(moment, send) {
    Object.assign(this, { moment, send });
    this.unsent = new Map(); // by tenant, a change that is on its way to the server or did not get there
  }

  // `sent` is the last change that the server has sent for this tenant, with its answer if that has come.
  show(story, row, sent) {
    Object.assign(this, { story, row, sent });
    listen(byId("decision"), "plotly_click", ({ points }) => {
      if (story.steering?.open) this.choose(pickAt(this.moment.frame, points[0].pointIndex));
    });
    this.draw();
  }

  draw() {
    const parts = this.story.steering ? this.parts() : [];
    fill(byId("steering"), ...parts);
    byId("steering").hidden = !parts.length;
  }

  async choose(pick) {
    this.moment.pause();
    this.moment.pick = pick;
    this.draw();
    await (pick ? Promise.all([this.moment.drawCells(), this.moment.showTime()]) : this.moment.follow());
  }

  parts() {
    const { open, steered } = this.story.steering;
    const inForce = Object.keys(steered).length ? [element("p", {}, `Set by control records: ${describeChange({ set: steered })}.`)] : [];
    if (!open) return [...inForce, element("p", { className: "quiet" }, "To steer this tenant from here, give the job and this server the setting control.")];
    const help = this.moment.pick
      ? "Keeping the peaks holds that number of clusters. A fixed τ stays where the line is."
      : "Or click a cell of the decision graph: it and all above it become the peaks.";
    return [
      element("div", { className: "buttons" }, ...(this.moment.pick ? this.pickButtons(this.moment.pick) : this.buttons(steered))),
      element("p", { className: "quiet" }, help), ...inForce, element("div", { key: "outcome", role: "status" }, ...this.outcome()),
    ];
  }

  pickButtons({ peaks, tau }) {
    return [
      steeringButton(`Keep ${counted(peaks, "peak")}`, () => this.change({ set: { peaks } })),
      // A given τ is in the input's units, which a graph in fitted units does not show.
      steeringButton("Fix τ here", () => this.change({ set: { tau: +tau.toPrecision(6) } }), !tau || this.story.scale === "auto"),
      steeringButton("Cancel", () => this.choose(null)),
    ];
  }

  buttons(steered) {
    const { name } = this.story;
    // A step starts from the level that the change before it gives.
    const isWaiting = this.isSending || Boolean(this.sent && !this.sent.answer);
    const takeBack = Object.fromEntries(Object.keys(steered).map((key) => [key, null]));
    return [
      steeringButton("Coarser", () => this.change({ step: "coarser" }), isWaiting),
      steeringButton("Finer", () => this.change({ step: "finer" }), isWaiting),
      steeringButton("Job's settings", () => this.change({ set: takeBack }), !Object.keys(steered).length),
      steeringButton("Reset…", () => confirm(`End all clusters of ${name}, and warm up afresh?`) && this.change({ reset: true })),
      this.form("peaks", "Keep clusters", { ariaLabel: "Number of clusters", placeholder: "count", min: 1, step: 1 }),
      this.form("granularity", "Set granularity", { ariaLabel: "Granularity", placeholder: "1", min: 0.01, max: 100, step: "any" }),
    ];
  }

  form(setting, label, limits) {
    const onsubmit = (event) => {
      event.preventDefault();
      const [field] = event.target.elements;
      this.change({ set: { [setting]: field.valueAsNumber } });
      field.value = "";
    };
    const button = element("button", { onclick: ({ detail }) => detail < 2 }, label);
    return element("form", { key: setting, onsubmit }, element("input", { type: "number", required: true, ...limits }), " ", button);
  }

  get isSending() {
    const unsent = this.unsent.get(this.story.name);
    return Boolean(unsent && !unsent.error);
  }

  outcome() {
    const { sent, story: { name, times, steering: { steered }, warnings }, row } = this;
    const unsent = this.unsent.get(name);
    // The job tells in a warning why a step waits, or why it cannot keep the peaks.
    const why = warnings.filter((each) => each.is_current && /step|peaks/.test(each.text)).map((each) => ` Warning: ${each.text}.`).join("");
    if (unsent?.error) return [notice(`Not sent (${describeChange(unsent)}): ${unsent.error}`, "warning")];
    if (unsent) return [notice(`Sending: ${describeChange(unsent)}.`)];
    if (sent?.answer?.rejected) return [notice(`Not changed (${describeChange(sent)}): ${sent.answer.rejected}`, "warning")];
    if (sent && !sent.answer) return [notice(`Sent: ${describeChange(sent)}.${why || ` It waits for the job to reach ${times.label(sent.time)} and commit.`}`)];
    const mayLag = sent && !sent.step && !sent.set.peaks && !sent.set.tau ? " They may follow only as more points come." : "";
    const taken = sent ? [notice(`Took effect at ${times.label(sent.answer.time)}: ${describeChange(sent.answer)}. Clusters now: ${liveCount(row)}.${mayLag}`)] : [];
    if (!steered.peaks || steered.peaks === row.live) return taken;
    return [...taken, notice(`There ${row.live === 1 ? "is" : "are"} ${counted(row.live, "cluster")}, not ${steered.peaks}.${why}`, "warning")];
  }

  async change(record) {
    if (this.isSending) return;
    const tenant = this.story.name;
    this.unsent.set(tenant, record);
    this.choose(null);
    await this.send({ tenant, ...record }).then(() => this.unsent.delete(tenant), ({ message }) => { record.error = message; });
    this.draw();
  }
}
