// Which tenants need a look, and why.

const MANY_REJECTED = 0.01;
const MANY_OUTLIERS = 0.25;
const MOST_CONCERNS = 50;

const isOnlyNamed = (row) => !row.points && !row.live && row.complete !== false && row.rejected === row.rejected_controls;

// Each has its `urgency`. Alerts count from the time `since`.
function concernsOf(row, clock, since) {
  const rejected = row.rejected - row.rejected_controls;
  const earlier = row.warnings - row.current_warnings;
  return [
    row.alerts && row.last_alert >= since && [4, `${counted(row.alerts, "alert")}, ${row.alerts > 1 ? "the last " : ""}at ${clock.label(row.last_alert)}`],
    rejected && rejected >= MANY_REJECTED * row.points && [3, `${counted(rejected, "record")} rejected`],
    row.warning && [2, `Warning: ${row.warning}${row.current_warnings > 1 ? ` (and ${row.current_warnings - 1} more)` : ""}`],
    row.outliers > MANY_OUTLIERS * row.points && [1, `${percent(row.outliers, row.points)} of its points are outliers`],
    isOnlyNamed(row) && [1, "It has had no points, only a control record. Its name may be mistyped"],
    earlier && since === -Infinity && [0, counted(earlier, "earlier warning")],
  ].filter(Boolean).map(([urgency, text]) => ({ urgency, text }));
}

function attentionList(rows, clock, since) {
  const found = rows.map((row) => ({ row, concerns: concernsOf(row, clock, since) })).filter(({ concerns }) => concerns.length);
  const lastAlert = ({ row }) => row.last_alert ?? Number.MIN_SAFE_INTEGER;
  found.sort((a, b) => b.concerns[0].urgency - a.concerns[0].urgency || lastAlert(b) - lastAlert(a));
  const items = found.slice(0, MOST_CONCERNS).map(({ row, concerns }) => element("li", { key: `tenant ${row.name}` }, element(
    "a", { className: "entry", href: addressOf(row.name) },
    element("b", { className: "name" }, clipped(row.name, 80) || "(no name)"), ...concerns.map(({ text }) => block(...prose(text))),
  )));
  const rest = found.length - items.length;
  const last = rest ? `and ${whole(rest)} more: sort the table of tenants to see them` : !found.length && "None.";
  return last ? [...items, element("li", { className: "last" }, quiet(last))] : items;
}
