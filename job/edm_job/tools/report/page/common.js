// What all views share: their data, and the making of elements.

const byId = (id) => document.getElementById(id);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const largest = (values) => values.reduce((most, value) => Math.max(most, value), 0);
const clipped = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

function groupedBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key).push(item);
  }
  return groups;
}

async function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Children that are strings become text nodes, so users' text is never parsed as markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Makes a parent's children equal to these, and keeps the elements that it has: they hold the focus, a selection
// or a click that has begun. An element with a `key` stands only for the one with the same key.
function fill(parent, ...children) {
  const focused = document.activeElement;
  const kindOf = (node) => `${node.nodeName} ${node.key ?? ""}`;
  const spare = groupedBy(parent.childNodes, kindOf);
  const wanted = children.map((child) => {
    const made = typeof child === "string" ? new Text(child) : child;
    const kept = spare.get(kindOf(made))?.shift();
    if (kept) makeEqual(kept, made);
    return kept ?? made;
  });
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
  if (focused !== document.activeElement && parent.contains(focused)) focused.focus({ preventScroll: true });
}

function makeEqual(kept, made) {
  if (kept instanceof Text) {
    if (kept.data !== made.data) kept.data = made.data;
    return;
  }
  for (const name of kept.getAttributeNames()) if (!made.hasAttribute(name)) kept.removeAttribute(name);
  for (const { name, value } of made.attributes) if (kept.getAttribute(name) !== value) kept.setAttribute(name, value);
  Object.assign(kept, { onclick: made.onclick, onsubmit: made.onsubmit });
  fill(kept, ...made.childNodes);
}

// Text in which no number or time is broken across lines.
const prose = (text) => text.split(/(\d{4}-\d\d-\d\d[T ][\d:.]{8,12}(?:Z| UTC)?|(?<![\w-])-?\d[\d,.]{0,24}(?:e[-+]\d+)?)/).map(
  (part, place) => (place % 2 ? element("span", { className: "number" }, part) : part),
);
const quiet = (text) => element("span", { className: "quiet" }, ...prose(text));
const notice = (text, kind = "") => element("p", { className: `notice ${kind}` }, ...prose(text));
const block = (...children) => element("div", {}, ...children);

// A row is an array of cells, and may have a `key`.
function table(headings, rows) {
  const line = (tag, cells) => element("tr", { key: cells.key }, ...cells.map((cell) => element(tag, {}, cell)));
  return element("table", {}, element("thead", {}, line("th", headings)), element("tbody", {}, ...rows.map((row) => line("td", row))));
}
