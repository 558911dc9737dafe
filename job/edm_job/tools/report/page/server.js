// The live page's requests, and the token that some of them need.

const PATIENCE = 30 * SECOND;
const NO_SERVER = "edmstream serve does not answer";

// The token comes in the fragment, which no request carries, and leaves the address bar at once.
// All the tabs of one server share it.
function takeToken() {
  const fragment = new URLSearchParams(location.hash.slice(1));
  if (!fragment.has("token")) return;
  localStorage.token = fragment.get("token");
  fragment.delete("token");
  history.replaceState(null, "", `#${fragment}`);
}

function request(path, query, body, token) {
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const options = { headers, signal: AbortSignal.timeout(PATIENCE), ...(body && { method: "POST", body: JSON.stringify(body) }) };
  return fetch(`${path}?${new URLSearchParams(query)}`, options).catch(() => {
    throw new Error(NO_SERVER);
  });
}

// A change waits for the token, and is then sent. Reading is tried again anyway.
async function ask(path, query, body) {
  const { token } = localStorage;
  const reply = await request(path, query, body, token);
  if (reply.status === 401) {
    // The answer to a request from before the token was typed must not ask for it again.
    const given = token !== localStorage.token || askForToken(Boolean(token));
    if (body && (await given)) return ask(path, query, body);
    throw new Error("The server's token is needed");
  }
  const answer = await reply.json().catch(() => ({ error: NO_SERVER }));
  if (answer.error) throw new Error(answer.error);
  return answer;
}

let asking = null;

// Resolves to whether the server has accepted one.
function askForToken(hadOne) {
  const dialog = byId("login");
  asking ??= new Promise((resolve) => {
    const before = localStorage.token;
    byId("token-fault").textContent = hadOne ? "The token that this page had no longer works. The server makes a new one at each start." : "";
    byId("token").value = "";
    dialog.querySelector("form").onsubmit = tryToken;
    byId("token-cancel").onclick = () => dialog.close();
    window.onstorage = () => localStorage.token !== before && dialog.close();
    dialog.onclose = () => {
      asking = null;
      resolve(localStorage.token !== before);
    };
    dialog.showModal();
  });
  return asking;
}

async function tryToken(event) {
  event.preventDefault();
  const typed = byId("token").value.trim();
  const token = typed.includes("#token=") ? new URLSearchParams(typed.split("#").at(-1)).get("token") : typed;
  const fault = await (/^[!-~]+$/.test(token) ? request("page/token", {}, {}, token) : Promise.resolve({})).then(
    (reply) => (reply.ok ? "" : "That is not this server's token."), () => `${NO_SERVER}.`,
  );
  byId("token-fault").textContent = fault;
  if (fault) return;
  localStorage.token = token;
  byId("login").close();
}

let plotting = null;

// The library takes longer to start than all the rest of the page, so the list does not wait for it.
function loadPlotting() {
  plotting ??= new Promise((onload, reject) => {
    const onerror = () => {
      plotting = null;
      reject(new Error(NO_SERVER));
    };
    document.head.append(element("script", { src: "page/plotly.js", onload, onerror }));
  });
  return plotting;
}
