// One job: its head, and its tabs.

import { moveToFeeder } from "./actions.js";
import { url } from "./api.js";
import { h } from "./dom.js";
import { capital, dotted, plural, protocol, sentence, time } from "./format.js";
import { exchangesTab } from "./journal.js";
import { findingsTab, headersTab, ticketTab } from "./report.js";
import { jobLink } from "./route.js";
import { sheetsTab } from "./sheets.js";
import { read } from "./store.js";
import { viewer } from "./viewer.js";
import { badge, button, download, icon, stateBadge, waiting } from "./widgets.js";

const TABS = {
  sheets: sheetsTab,
  findings: findingsTab,
  ticket: ticketTab,
  headers: headersTab,
  exchanges: exchangesTab,
};

export function jobName(job) {
  return job.name || `${capital(job.kind)} job`;
}

export function jobView(device, id, place) {
  const answer = read(`/jobs/${id}`);
  const job = answer.value;
  const back = h("a.to-list", { href: "#/jobs" }, icon("left"), "All jobs");
  if (!job) return [back, h("h1.unseen", null, `Job ${id}`), waiting(answer)];
  const names = Object.keys(TABS).filter((name) => name !== "headers" || job.kind === "print");
  const shown = names.includes(place.tab) ? place.tab : "sheets";
  const counts = { sheets: job.sheets.length, findings: job.findings.length };
  const tab = (name) =>
    h(
      "a",
      { key: name, href: jobLink(id, name), "aria-current": name === shown ? "page" : null },
      capital(name),
      counts[name] > 0 && h("span.count", null, counts[name]),
    );
  return [
    back,
    head(device, job),
    h("nav.tabs", { "aria-label": "Parts of the job" }, names.map(tab)),
    h("div.stack", { key: `${id} ${shown}` }, TABS[shown](job, place.sheet)),
    viewer(job),
  ];
}

function head(device, job) {
  const path = `/jobs/${job.id}`;
  const hasStack = job.kind === "print" && job.sheets.length > 0;
  return h(
    "div.job-head",
    null,
    h("div.row", null, h("h1", null, h("bdi", null, jobName(job))), stateBadge(job.state)),
    h(
      "p.quiet",
      null,
      dotted(`Job ${job.id}`, protocol(job.protocol), time(job.created_at)),
      ` · ${plural(job.sheets.length, "sheet")}`,
      job.user && [" · ", h("bdi", null, job.user)],
    ),
    job.state_message && h("p.message", null, sentence(job.state_message)),
    job.faults.length > 0 &&
      h(
        "p.row",
        null,
        "Touched by",
        job.faults.map((name) => badge(name, "fault")),
      ),
    h(
      "div.row",
      { key: "actions" },
      job.documents.length > 0 && download("Document", url(`${path}/document`)),
      hasStack && download("Stack as PDF", url(`${path}/stack.pdf`)),
      hasStack &&
        device.scanner?.feeder &&
        button("Move to feeder", () => moveToFeeder(job.id), { icon: "scan" }),
      h("a.button", { key: "report", href: url(path), target: "_blank" }, "Report as JSON"),
    ),
  );
}
