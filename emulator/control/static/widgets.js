// The small parts that views share.

import { h } from "./dom.js";
import { bytes, dotted, inline, plural, sentence } from "./format.js";

const ICONS = {
  print: "M7 9V3h10v6M7 17H3V9h18v8h-4M7 14h10v7H7z",
  scan: "M4 8V4h4M16 4h4v4M20 16v4h-4M8 20H4v-4M3 12h18",
  turn: "M3 11a9 9 0 0 1 16-4l2 2M21 4v5h-5M21 13a9 9 0 0 1-16 4l-2-2M3 20v-5h5",
  download: "M12 4v11M7 11l5 5 5-5M5 20h14",
  upload: "M12 16V5M7 9l5-5 5 5M5 20h14",
  close: "M6 6l12 12M18 6L6 18",
  left: "M15 5l-7 7 7 7",
  right: "M9 5l7 7-7 7",
  down: "M6 9l6 6 6-6",
  alert: "M12 4l10 17H2zM12 10v5M12 18v.01",
  theme: "M12 3a9 9 0 1 0 0 18a9 9 0 0 0 0-18v18M12 8h7M12 12h9M12 16h7",
};

const SEVERITIES = ["error", "warning", "note"];

const TONES = {
  completed: "good",
  idle: "good",
  processing: "busy",
  "processing-stopped": "warning",
  stopped: "warning",
  aborted: "error",
};

export function icon(name) {
  const drawing = h("path", { d: ICONS[name] });
  return h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": true }, drawing);
}

export function button(label, onclick, { icon: name, ...props } = {}) {
  const own = { type: "button", key: label, onclick, ...props };
  return h("button.button", own, name && icon(name), label);
}

export function iconButton(name, label, onclick, props) {
  const own = { type: "button", key: name, title: label, "aria-label": label, onclick, ...props };
  return h("button.button.bare", own, icon(name));
}

export function download(label, href) {
  return h("a.button", { key: label, href, download: true }, icon("download"), label);
}

/** It shows what the device says, and so moves only once the device has changed. */
export function toggle(label, isOn, change, props) {
  const own = { type: "button", role: "switch", key: label, "aria-checked": isOn, ...props };
  return h("button.switch", { ...own, onclick: () => change(!isOn) }, h("span", null, label));
}

export function checkbox(label, checked, change) {
  const onchange = (event) => change(event.target.checked);
  return h(
    "label.check",
    { key: label },
    h("input", { type: "checkbox", checked, onchange }),
    label,
  );
}

export function search(label, value, change, props) {
  const oninput = (event) => change(event.target.value);
  const own = { type: "search", placeholder: label, "aria-label": label, value, oninput };
  return h("input.search", { ...own, ...props });
}

/** `options` are pairs of a value and its label. */
export function select(options, props) {
  const option = ([value, label]) => h("option", { key: value, value }, label);
  return h("select", props, options.map(option));
}

export function badge(text, tone) {
  return h("span.badge", { key: tone, class: tone }, text);
}

export function stateBadge(state) {
  return h("span.badge.state", { class: TONES[state] }, state);
}

/** `counts` is by severity. */
export function findingBadges(counts) {
  const found = SEVERITIES.filter((severity) => counts[severity]);
  return found.map((severity) => badge(plural(counts[severity], severity), severity));
}

export function meter(label, value, most, text, color) {
  const aria = { "aria-valuenow": value, "aria-valuemax": most, "aria-valuetext": text };
  const vars = { level: `${(100 * value) / (most || 1)}%`, ...(color && { color }) };
  return h("div.meter", { role: "meter", "aria-label": label, ...aria, vars });
}

/** A memory's peak against its limit. */
export function gauge(label, { peak, limit }) {
  const text = `${bytes(peak)} of ${bytes(limit)}`;
  const head = h("div.spread", null, h("span", null, label), h("span.figure", null, text));
  return h("div.gauge", { key: label }, head, meter(label, peak, limit, text));
}

/** `rows` are pairs of a name and a JSON value. Empty ones are left out. */
export function facts(rows, props) {
  const row = ([name, value]) => [
    h("dt", { key: name }, name),
    h("dd", { key: name }, inline(value)),
  ];
  const filled = rows.filter(([, value]) => value != null && value !== "" && value.length !== 0);
  return h("dl.facts", props, filled.map(row));
}

function finding(found, extra) {
  const place = dotted(
    ["document", "page", "row", "object", "offset"]
      .filter((name) => found[name] != null)
      .map((name) => `${name} ${found[name]}`),
  );
  return h(
    "li.finding",
    { class: found.severity },
    h("div.row", null, badge(found.severity, found.severity), h("code", null, found.code), extra),
    h("p", null, sentence(found.message)),
    found.advice && h("p.quiet", null, found.advice),
    h("p.quiet.small", null, dotted(found.spec, place)),
  );
}

/** The gravest first. `extra` gives a view for the head of each. */
export function findingList(found, extra = () => null) {
  const rank = (each) => SEVERITIES.indexOf(each.severity);
  const items = [...found].sort((a, b) => rank(a) - rank(b)).map((f) => finding(f, extra(f)));
  return items.length > 0 && h("ul.findings", null, items);
}

export function card(title, ...children) {
  return h("section.card", { key: title }, h("h2", null, title), children);
}

export function nothing(text) {
  return h("p.nothing", null, text);
}

/** What stands for an answer that has not come. */
export function waiting({ error }) {
  return nothing(error ? `${sentence(error.message)}.` : "Loading…");
}

/** A modal dialog for as long as it is drawn. The browser traps focus, and gives it back. */
export function dialog(props, onclose, ...children) {
  const onclick = (event) => event.target === event.currentTarget && event.target.close();
  const mount = (element) => element.showModal();
  return h("dialog", { ...props, mount, onclose, onclick }, h("div.inside", null, children));
}

export function closeButton() {
  return iconButton("close", "Close", (event) => event.currentTarget.closest("dialog").close());
}
