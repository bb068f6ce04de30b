// The journal's exchanges: all of them, or one job's. A body is fetched when its row is opened.

import { act } from "./actions.js";
import { url } from "./api.js";
import { h } from "./dom.js";
import { bytes, dotted, duration, inline, plural, protocol, time } from "./format.js";
import { jobLink } from "./route.js";
import { read, render } from "./store.js";
import {
  badge,
  button,
  checkbox,
  download,
  facts,
  findingList,
  nothing,
  select,
  waiting,
} from "./widgets.js";

const STEP = 100;
const PROTOCOLS = ["ipp", "escl", "twain", "raw", "http"];

const filters = { protocol: "", findings: false };
const opened = new Set();
let listed = STEP;

function filter(fields) {
  Object.assign(filters, fields);
  render();
}

export function journalView() {
  const choices = [["", "All protocols"], ...PROTOCOLS.map((name) => [name, protocol(name)])];
  const onchange = (event) => filter({ protocol: event.target.value });
  const isFiltered = filters.protocol || filters.findings;
  return [
    h("h1", null, "Journal"),
    h(
      "div.spread",
      null,
      h(
        "div.row",
        null,
        select(choices, { "aria-label": "Protocol", value: filters.protocol, onchange }),
        checkbox("With findings", filters.findings, (findings) => filter({ findings })),
      ),
      h(
        "div.row",
        null,
        download("HAR", url("/journal.har", filters)),
        button("Clear", () => act("DELETE", "/journal")),
      ),
    ),
    exchanges(filters, isFiltered ? "No exchange matches." : "No client has sent a request."),
  ];
}

export function exchangesTab(job) {
  const why = job.protocol === "control" ? "no client sent it" : "the journal no longer has them";
  return exchanges({ job: job.id }, `This job has no exchanges: ${why}.`);
}

/** The journal reads newest first, and a job's conversation in its order. */
function exchanges(query, ifNone) {
  const answer = read("/journal", { ...query, bodies: false, last: listed });
  if (!answer.value) return waiting(answer);
  const { exchanges: found, dropped } = answer.value;
  if (!found.length) return nothing(ifNone);
  const more = () => {
    listed += STEP;
    render();
  };
  const rows = (query.job ? found : [...found].reverse()).map(row);
  return [
    h("div.card.exchanges", null, rows),
    found.length >= listed && h("div.row.centred", null, button("Show older exchanges", more)),
    dropped > 0 && nothing(`${plural(dropped, "older exchange")} no longer fitted the journal.`),
  ];
}

function row(exchange) {
  const { id, status, duration_ms: ms } = exchange;
  const ontoggle = (event) => {
    if (event.target.open) opened.add(id);
    else opened.delete(id);
    render();
  };
  const path = exchange.url.replace(/^\w+:\/\/[^/]*/, "");
  const outcome = status ?? (ms === null ? "pending" : exchange.complete ? "done" : "no reply");
  const isBad = status >= 400 || (ms !== null && !exchange.complete);
  return h(
    "details",
    { key: id, open: opened.has(id), ontoggle },
    h(
      "summary",
      null,
      h("span.figure", null, time(exchange.started_at)),
      h(
        "span.what",
        null,
        h("b", null, exchange.operation || exchange.method),
        " ",
        h("span.quiet", null, path),
      ),
      exchange.findings.length > 0 && badge(plural(exchange.findings.length, "finding"), "warning"),
      exchange.faults.map((name) => badge(name, "fault")),
      badge(outcome, isBad ? "error" : "plain"),
      h("span.figure.took", null, ms === null ? "" : duration(ms)),
    ),
    opened.has(id) && details(id),
  );
}

function details(id) {
  const answer = read("/journal", { id });
  const exchange = answer.value?.exchanges[0];
  if (!exchange) return waiting(answer);
  return h(
    "div.stack",
    null,
    h(
      "p.quiet.small",
      null,
      dotted(
        protocol(exchange.protocol),
        exchange.frontend,
        exchange.http_version,
        exchange.client,
      ),
      exchange.job && [" · ", h("a", { href: jobLink(exchange.job) }, `Job ${exchange.job}`)],
    ),
    findingList(exchange.findings),
    half(`${exchange.method} ${exchange.url}`, "Request", exchange.request),
    half(
      exchange.status,
      exchange.complete ? "Response" : "Unfinished response",
      exchange.response,
    ),
  );
}

function half(firstLine, title, { headers, size_bytes, form, body }) {
  const head = [firstLine, ...headers.map(([name, value]) => `${name}: ${value}`)];
  const text = form === "json" ? JSON.stringify(body, null, 2) : body;
  return h(
    "div.half",
    { key: title },
    h(
      "h2",
      null,
      title,
      " ",
      h("span.quiet", null, size_bytes ? `${form}, ${bytes(size_bytes)}` : ""),
    ),
    firstLine && h("pre", { key: "head" }, head.join("\n")),
    form === "ipp" ? ipp(body) : text && h("pre", { key: "body" }, text),
  );
}

function ipp({ groups = [], ...head }) {
  const group = ({ tag, attributes, syntaxes }) => [
    h("h3", null, tag),
    facts(
      Object.entries(attributes).map(([name, value]) => [
        `${name} (${inline(syntaxes[name] ?? null)})`,
        inline(value) || '""',
      ]),
    ),
  ];
  return [facts(Object.entries(head).map(([k, v]) => [k.replace("_", "-"), v])), groups.map(group)];
}
