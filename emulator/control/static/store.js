// What the panel knows. A view reads the API with `read`, and is drawn again when the answer is
// there. Events only say which answers are stale, so none that is missed can leave a wrong picture.

import { call, request, url } from "./api.js";

// A busy device sends thousands of events a second. Each answer is fetched at most this often.
const REFRESH_MS = 250;
const RECONNECT_MS = 1000;

const DEVICE = ["/device"];
const JOBS = ["/job-summaries", "/jobs/"];
const STALE_AFTER = {
  job: [...JOBS, ...DEVICE],
  finding: [...JOBS, "/findings"],
  fault: ["/faults", ...DEVICE],
  faults: ["/faults", ...DEVICE],
  exchange: ["/journal"],
  printer: DEVICE,
  scanner: DEVICE,
  paper: DEVICE,
  usb: ["/usb"],
  devices: ["/devices"],
};

/** `link` is connecting, live, offline or refused. `epoch` counts connections. */
export const session = { link: "connecting", epoch: 0, poweredOff: false };

const entries = new Map();
let used = new Set();
let draw = () => {};
let drawDue = false;
let source = null;
let retry = 0;

/** `{value, error}`: neither is set until the first answer. `path` is under the API's prefix. */
export function read(path, query) {
  const target = url(path, query);
  let entry = entries.get(target);
  if (!entry) {
    // The list with other filters stands in meanwhile, so that focus and scrolling stay.
    const similar = [...entries.values()].find((each) => each.path === path && !query?.id);
    entry = { path, query, target, stale: true };
    if (similar && similar.query?.job === query?.job && !similar.query?.id) {
      entry.value = similar.value;
    }
    entries.set(target, entry);
    refresh(entry);
  }
  used.add(target);
  return entry;
}

export function render() {
  if (drawDue) return;
  drawDue = true;
  queueMicrotask(() => {
    drawDue = false;
    used = new Set();
    draw();
    for (const target of entries.keys()) if (!used.has(target)) entries.delete(target);
  });
}

/** Fetch again the answers with one of these paths, or all. A path that ends in / is a prefix. */
export function invalidate(paths, job) {
  for (const entry of entries.values()) {
    const named = (path) => entry.path === (path.endsWith("/") ? `${path}${job}` : path);
    if (paths && !paths.some(named)) continue;
    entry.stale = true;
    refresh(entry);
  }
}

async function refresh(entry) {
  if (entry.loading) return;
  entry.loading = true;
  while (entry.stale && entries.get(entry.target) === entry) {
    entry.stale = false;
    try {
      Object.assign(entry, { value: await call("GET", entry.target), error: null });
    } catch (error) {
      entry.error = error;
      // With no answer at all, the last one is still the best that there is.
      if (error.status) entry.value = undefined;
    }
    render();
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  }
  entry.loading = false;
}

export function start(drawPage) {
  draw = drawPage;
  // A browser has six connections to a host, so tabs out of sight must not each hold one.
  const follow = () => (document.hidden ? disconnect() : connect());
  document.addEventListener("visibilitychange", follow);
  follow();
  render();
}

function disconnect() {
  clearTimeout(retry);
  source?.close();
  source = null;
}

function connect() {
  disconnect();
  source = new EventSource(url("/events"));
  source.addEventListener("open", () => {
    Object.assign(session, { link: "live", epoch: session.epoch + 1, poweredOff: false });
    invalidate();
    render();
  });
  source.addEventListener("error", lost);
  source.addEventListener("reset", () => invalidate());
  source.addEventListener("power", (event) => {
    session.poweredOff = !JSON.parse(event.data).on;
    render();
  });
  for (const [kind, paths] of Object.entries(STALE_AFTER)) {
    source.addEventListener(kind, (event) => invalidate(paths, JSON.parse(event.data).job));
  }
}

async function lost() {
  disconnect();
  // An EventSource does not tell why it failed.
  const refusal = await request(url("/faults")).then(
    () => null,
    (error) => error,
  );
  if (source) return;
  session.link = refusal?.status === 401 ? "refused" : "offline";
  if (!document.hidden) retry = setTimeout(connect, RECONNECT_MS);
  render();
}
