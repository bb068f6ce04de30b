// The faults that are armed, and the catalogue with a switch and a form for each.

import { act, armFault, removeFaults, tell } from "./actions.js";
import { h } from "./dom.js";
import { capital, groupBy, inline, plural } from "./format.js";
import { read, render } from "./store.js";
import { badge, button, iconButton, nothing, search, select, toggle, waiting } from "./widgets.js";

const GROUPS = {
  device: "Device",
  transport: "Transport",
  protocol: "Protocol",
  quirk: "Quirks, modelled on bug reports of real devices",
};

const opened = new Set();
let sought = "";

export function armedFaults() {
  return read("/faults").value?.faults ?? [];
}

/** On arms the fault with its defaults. Off removes every one of that name. */
export function faultSwitch(name, label = name) {
  const armed = armedFaults().filter((fault) => fault.name === name);
  const change = (isOn) => (isOn ? armFault({ name }) : removeFaults(armed));
  const isOn = armed.some((fault) => !fault.spent);
  return toggle(label, isOn, change, { class: "fault" });
}

/** The manual's sentences mark names with backticks. */
function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? h("code", null, part) : part));
}

export function faultsView() {
  const answer = read("/fault-kinds");
  const matches = (kind) =>
    `${kind.name} ${kind.summary}`.toLowerCase().includes(sought.trim().toLowerCase());
  const groups = groupBy(answer.value?.faults.filter(matches) ?? [], (kind) => kind.group);
  const seek = (text) => {
    sought = text;
    render();
  };
  const section = ([group, kinds]) =>
    h(
      "section.card.kinds",
      { key: group },
      h("h2", null, GROUPS[group] ?? capital(group)),
      h("ul.plain", null, kinds.map(kindRow)),
    );
  return [
    h("div.spread", null, h("h1", null, "Faults"), search("Find a fault", sought, seek)),
    armedCard(armedFaults()),
    [...groups].map(section),
    !groups.size && (answer.value ? nothing("No fault matches.") : waiting(answer)),
  ];
}

function armedCard(armed) {
  const row = (fault) => {
    const { id, name, strikes, spent, ...parameters } = fault;
    return h(
      "li.spread",
      { key: id },
      h(
        "span.row",
        null,
        badge(name, spent ? "plain" : "fault"),
        h("code", null, inline(parameters)),
      ),
      h(
        "span.row",
        null,
        h("span.figure", null, `${plural(strikes, "strike")}${spent ? ", spent" : ""}`),
        iconButton("close", `Remove ${name}`, () => removeFaults([fault])),
      ),
    );
  };
  const clear = button("Remove all", () => act("DELETE", "/faults"));
  return h(
    "section.card",
    { key: "armed", "aria-label": "Armed faults" },
    h("div.spread", null, h("h2", null, "Armed"), armed.length > 0 && clear),
    armed.length ? h("ul.plain", null, armed.map(row)) : h("p.quiet", null, "None."),
  );
}

function kindRow(kind) {
  const isOpen = opened.has(kind.name);
  const flip = () => {
    if (!opened.delete(kind.name)) opened.add(kind.name);
    render();
  };
  return h(
    "li.kind-row",
    { key: kind.name },
    faultSwitch(kind.name),
    h("p.quiet", null, prose(kind.summary)),
    iconButton("down", `Options of ${kind.name}`, flip, { "aria-expanded": isOpen }),
    isOpen && form(kind),
  );
}

function form(kind) {
  const onsubmit = async (event) => {
    event.preventDefault();
    const given = new FormData(event.target);
    const fault = { name: kind.name };
    for (const parameter of kind.parameters) {
      const text = given.get(parameter.name);
      if (text !== "") fault[parameter.name] = typed(parameter, text);
    }
    if (await armFault(fault)) tell(`${kind.name} is armed`);
  };
  const report = kind.report?.startsWith("https://") && kind.report;
  return h(
    "form.stack",
    { "aria-label": `Arm ${kind.name}`, onsubmit },
    kind.details && h("p", null, prose(kind.details)),
    report && h("p", null, h("a", { href: report, target: "_blank", rel: "noreferrer" }, report)),
    h("div.fields", null, kind.parameters.map(field)),
    h("div.row", null, h("button.button.primary", null, "Arm")),
  );
}

function typed({ type, default: usual }, text) {
  if (type === "boolean") return text === "true";
  // A choice between numbers is listed as text.
  return type === "text" && typeof usual !== "number" ? text : Number(text);
}

function field({ name, type, description, choices, default: usual }) {
  const listed = type === "boolean" ? ["true", "false"] : choices;
  const placeholder = usual === null ? "" : inline(usual);
  const numeric = type !== "text" && { type: "number", step: type === "integer" ? 1 : "any" };
  const first = ["", placeholder ? `default: ${placeholder}` : ""];
  const input = listed.length
    ? select([first, ...listed.map((choice) => [choice, choice])], { name })
    : h("input", { name, placeholder, autocomplete: "off", ...numeric });
  const help = h("span.quiet.small", null, prose(description));
  return h("label", { key: name }, h("code", null, name), input, help);
}
