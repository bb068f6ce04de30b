// What a person can do to the device, and the notices that say how it went.

import { call, url } from "./api.js";
import { plural, sentence } from "./format.js";
import { jobLink } from "./route.js";
import { invalidate, render } from "./store.js";

const NOTICE_MS = 5000;
const MAX_NOTICES = 3;

export const notices = [];
let lastNotice = 0;

/** A failure stays until it is dismissed, or others push it out. */
export function tell(text, failed = false) {
  const notice = { id: ++lastNotice, text, failed };
  notices.push(notice);
  notices.splice(0, notices.length - MAX_NOTICES);
  if (!failed) setTimeout(() => dismiss(notice), NOTICE_MS);
  render();
}

export function dismiss(notice) {
  if (notices.includes(notice)) notices.splice(notices.indexOf(notice), 1);
  render();
}

/** Returns the reply, or undefined after telling of a refusal. */
export async function act(method, path, { query, body, explain = sentence } = {}) {
  try {
    return await call(method, url(path, query), body);
  } catch (error) {
    tell(explain(error.message), true);
    return undefined;
  } finally {
    invalidate();
  }
}

async function startJob(path) {
  const job = await act("POST", path);
  if (job) location.hash = jobLink(job.id);
}

export const printTestPage = () => startJob("/printer/test-page");
export const scan = () => startJob("/scanner/scan");
export const changePrinter = (body) => act("PATCH", "/printer", { body });
export const armFault = (body) => act("POST", "/faults", { body });

export async function removeFaults(faults) {
  for (const fault of faults) await act("DELETE", `/faults/${fault.id}`);
}

/** `source` is feeder or platen. The glass takes the first file only. */
export async function loadPaper(source, files, duplex) {
  const onGlass = source === "platen";
  for (const file of onGlass ? files.slice(0, 1) : files) {
    const loaded = await act(onGlass ? "PUT" : "POST", `/${source}`, {
      query: onGlass ? {} : { duplex },
      body: file,
      explain: (message) => `${file.name}: ${message.replace(/^the body:? /, "")}`,
    });
    if (!loaded) continue;
    const where = onGlass ? "on the glass" : `${plural(loaded.added, "sheet")} in the feeder`;
    tell(`${file.name}: ${where}`);
  }
}

export async function moveToFeeder(id) {
  const loaded = await act("POST", `/jobs/${id}/to-feeder`);
  if (loaded) tell(`Job ${id}: ${plural(loaded.added, "sheet")} in the feeder`);
}
