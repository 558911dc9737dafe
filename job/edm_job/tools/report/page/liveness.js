// Whether what the live page shows is up to date.

// Each has its name, whether it is a cause for concern, and what it means of the `subject`.
const LIVENESS = {
  live: ["Live", false, () => ""],
  quiet: ["Quiet", false, ({ ago }, subject) => (
    `The job is running, and has ${ago.written === null ? `no recent output of ${subject}` : `written nothing of ${subject} for ${age(ago.written)}`}.`
  )],
  behind: ["Behind", true, ({ ago }, subject) => (
    `The newest output of ${subject} is of ${age(ago.time)} ago. The job is catching up or replaying, or the records' clock is slow.`
  )],
  stopped: ["Stopped", true, ({ ago }) => `The job has taken no checkpoint for ${age(ago.heartbeat)}: it has stopped, or is stuck. This page shows its last output.`],
  silent: ["No output", true, ({ ago }, subject) => (
    `There is no ${ago.written === null ? `output of ${subject} yet` : `new output of ${subject} for ${age(ago.written)}`}, and no heartbeat to tell whether the job is running.`
  )],
  ended: ["Ended", false, () => "The job's input has ended."],
  unknown: ["Not up to date", true, () => ""],
};

const age = (time) => (time < 120 * SECOND ? `${Math.floor(time / SECOND)} s` : duration(time));

// `liveness` is the tenant's on a tenant's page. Without it, only the `problems` are known.
function showLiveness(liveness, problems, subject) {
  const [name, isConcern, explain] = LIVENESS[problems.length ? "unknown" : liveness.state];
  const text = problems.length ? `This page may be behind. ${problems.join(" ")}` : explain(liveness, subject);
  const newest = liveness?.ago.time == null || liveness.state === "ended" ? "" : `newest output: ${age(liveness.ago.time)} old`;
  byId("liveness").hidden = false;
  fill(byId("liveness"), element("b", { role: "status", className: isConcern ? "concern" : name === "Live" ? "fine" : "" }, name), block(quiet(newest)));
  fill(byId("status"), text && notice(text, isConcern ? "warning" : ""));
}
