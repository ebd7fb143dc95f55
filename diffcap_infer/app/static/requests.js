// Requests go one at a time and in order, so a fit always starts from what is on the screen.
"use strict";

const TOKEN = new URLSearchParams(location.search).get("token");
const TYPING_MS = 200;
const WATCH_MS = 200;
const GONE =
  "The app is not answering. If its window was closed, run “diffcap app” again: your data and fits are kept.";

const otherTabs = new BroadcastChannel("draft");

let queue = Promise.resolve();
let queued = 0;
let changes = {};
let pasteChanged = false;
let typing;
let watching;

function address(path, query = {}) {
  return `${path}?${new URLSearchParams({ ...query, token: TOKEN })}`;
}

function tell(message) {
  const toast = document.getElementById("toast");
  toast.hidden = !message;
  toast.firstChild.textContent = message;
}

function showBusy() {
  document.body.ariaBusy = queued || hasUnsent() ? "true" : null;
}

function inTurn(task) {
  queued += 1;
  showBusy();
  queue = queue
    .then(task)
    .catch((error) => tell(error.message))
    .finally(() => {
      queued -= 1;
      showBusy();
    });
}

async function request(url, options) {
  const response = await fetch(url, options).catch(() => null);
  if (!response || response.status === 403) throw new Error(GONE);
  if (response.status === 404) {
    location.reload();
    return new Promise(() => {});
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

function hasUnsent() {
  return pasteChanged || Object.keys(changes).length > 0;
}

async function post(path, query, body) {
  const response = await request(address(path, query), { method: "POST", body });
  otherTabs.postMessage(path);
  if (response.headers.has("Location")) {
    location.assign(address(response.headers.get("Location")));
    return new Promise(() => {}); // a second click must not start a second fit
  }
  const html = await response.text();
  // What has been typed since would be overwritten, and brings a newer page anyway.
  if (!hasUnsent()) showPage(html);
  watch();
}

async function upload(body, name, control = "", options = {}) {
  const url = address("/draft/upload", { name, control });
  return (await request(url, { method: "POST", body, ...options })).text();
}

function uploadPaste(options) {
  pasteChanged = false;
  const name = document.getElementById("protein")?.value ?? "";
  return upload(document.getElementById("paste").value, name, "paste", options);
}

async function sendChanges() {
  const [sent, pasted] = [changes, pasteChanged];
  changes = {};
  try {
    const news = pasted && (await uploadPaste());
    if (news) tell(news);
    await post("/draft", {}, JSON.stringify(sent));
  } catch (error) {
    // They stay unsent, or a fit could start without what the screen shows.
    changes = { ...sent, ...changes };
    pasteChanged ||= pasted;
    throw error;
  }
}

function sendSoon(delay = 0) {
  showBusy();
  clearTimeout(typing);
  typing = setTimeout(() => inTurn(() => hasUnsent() && sendChanges()), delay);
}

function act(path, query, afterwards) {
  inTurn(async () => {
    if (hasUnsent()) await sendChanges();
    await post(path, query);
    afterwards?.();
  });
}

function watch() {
  clearTimeout(watching);
  if (document.querySelector("[data-watch]")) watching = setTimeout(refresh, WATCH_MS);
}

async function refresh() {
  const asked = location.href;
  try {
    const html = await (await request(asked)).text();
    if (asked === location.href) showPage(html);
    watch();
  } catch (error) {
    tell(error.message);
  }
}

// A choice on a fit's page is kept in its address.
function choose(name, value) {
  const url = new URL(location.href);
  url.searchParams.set(name, value);
  history.replaceState(null, "", url);
  inTurn(refresh);
}

// All tabs share one draft, so none may go on showing an older one.
otherTabs.onmessage = ({ data: path }) => {
  if (document.getElementById("data") && /^\/draft|edit$/.test(path)) {
    addEventListener("focus", () => location.reload());
    if (!document.hidden) location.reload();
  }
};

addEventListener("pagehide", () => {
  if (pasteChanged) uploadPaste({ keepalive: true });
  if (hasUnsent()) navigator.sendBeacon(address("/draft"), JSON.stringify(changes));
});
addEventListener("pageshow", (event) => (event.persisted ? location.reload() : watch()));
