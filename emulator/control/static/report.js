// The tabs that lay out a job's report: findings, the ticket, and the raster headers.

import { url } from "./api.js";
import { h } from "./dom.js";
import { bytes, capital, duration, groupBy, inline, plural, ranges, time } from "./format.js";
import { jobLink } from "./route.js";
import { sheetOf } from "./sheet.js";
import { card, facts, findingList, gauge, nothing } from "./widgets.js";

const MAX_COLUMNS = 40;
const MAX_DOCUMENTS = 200;
const SPELLED = { pwg_raster: "PwgRaster", resolution: "HWResolution" };

export function findingsTab(job) {
  if (!job.findings.length) return nothing(job.ended_at ? "No findings." : "No findings so far.");
  const link = (found) => {
    const number = sheetOf(job, found);
    const href = jobLink(job.id, "sheets", number);
    return number > 0 && h("a.small", { href }, `Sheet ${number}`);
  };
  const omitted = `${plural(job.findings_omitted, "further finding")} of the same kinds left out.`;
  return [findingList(job.findings, link), job.findings_omitted > 0 && nothing(omitted)];
}

export function ticketTab(job) {
  const took = job.ended_at && job.started_at && new Date(job.ended_at) - new Date(job.started_at);
  const memories = {
    "Raster buffer": job.memory,
    Spool: job.spool,
    "PDF/is cache": job.cache,
    "Image memory": job.image_memory,
  };
  return [
    job.kind === "print" ? printTicket(job) : scanTicket(job),
    card(
      "Job",
      facts([
        ["state-reasons", job.state_reasons],
        ["user", job.user],
        ["client", job.client],
        ["created", time(job.created_at)],
        ["took", took === null ? null : duration(took)],
        ["impressions", job.impressions],
        ["sheet-back", job.sheet_back],
        ["faults", job.faults],
      ]),
    ),
    job.documents.length > 0 && card("Documents", documents(job)),
    card(
      "Memory at its peak",
      Object.entries(memories).map(([label, use]) => use && gauge(label, use)),
    ),
  ];
}

function printTicket(job) {
  const rows = Object.entries(job.ticket).map(([key, value]) => [key.replaceAll("_", "-"), value]);
  const none = h("p.quiet", null, "The client asked for nothing, so the defaults hold.");
  return card("Ticket", rows.length ? facts(rows) : none);
}

function scanTicket(job) {
  const keys = ["source", "output_format", "duplex", "encrypted", "signed", "condition"];
  const decision = ({ path, outcome, reason }) => [
    path,
    reason ? `${outcome}: ${reason}` : outcome,
  ];
  return [
    card("Ticket", facts(keys.map((key) => [key.replaceAll("_", "-"), job[key]]))),
    job.decisions.length > 0 && card("What became of the task", facts(job.decisions.map(decision))),
  ];
}

function documents(job) {
  const item = (document, index) => {
    const href = url(`/jobs/${job.id}/documents/${index + 1}`);
    return h(
      "li.spread",
      null,
      h("a", { href, download: true }, document.name || document.file),
      h("span.figure", null, `${document.media_type}, ${bytes(document.size_bytes)}`),
    );
  };
  const more = job.documents.length - MAX_DOCUMENTS;
  return [
    h("ul.plain", null, job.documents.slice(0, MAX_DOCUMENTS).map(item)),
    more > 0 && h("p.quiet", null, `The report lists ${plural(more, "more document")}.`),
  ];
}

/** Pages with the same header share a column. Fields have the names of PWG 5102.4 Table 1. */
export function headersTab(job) {
  if (!job.pages.length) return nothing("No page has arrived.");
  const all = [...groupBy(job.pages, (page) => JSON.stringify(page.header)).values()];
  const groups = all.slice(0, MAX_COLUMNS);
  const head = (pages) => {
    const numbers = ranges(pages.map((page) => page.number));
    const text =
      numbers.length > 24 ? `${numbers.slice(0, 24).replace(/,[^,]*$/, "")}, …` : numbers;
    const title = `Page${pages.length > 1 ? "s" : ""} ${text}`;
    return h("th", { scope: "col", title: numbers }, title, h("code", null, pages[0].raster_type));
  };
  const row = (field) => {
    const values = groups.map(([page]) => inline(page.header[field]));
    const differs = new Set(values).size > 1;
    const isUnset = values.every((value) => /^(0(, 0)*)?$/.test(value));
    const name = SPELLED[field] ?? field.split("_").map(capital).join("");
    return h(
      "tr",
      { key: field, class: differs ? "differs" : isUnset && "unset" },
      h("th", { scope: "row" }, name),
      values.map((value) => h("td", null, value)),
    );
  };
  const table = h(
    "table.headers",
    null,
    h("thead", null, h("tr", null, h("th", { scope: "col" }, "Field"), groups.map(head))),
    h("tbody", null, Object.keys(job.pages[0].header).map(row)),
  );
  const more = all.length - groups.length;
  return [
    job.pages.some((page) => page.rendered) &&
      h("p.quiet", null, "The printer made these bitmaps and headers itself, from the document."),
    h("div.card.scrolls", { tabindex: 0, role: "region", "aria-label": "Raster headers" }, table),
    more > 0 && nothing(`The report has ${plural(more, "further different header")}.`),
  ];
}
