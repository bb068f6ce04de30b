// The device as a whole: its addresses, memories, profile, and findings that belong to no job.

import { act, tell } from "./actions.js";
import { url } from "./api.js";
import { h } from "./dom.js";
import { dotted } from "./format.js";
import { doors } from "./jobs.js";
import { read } from "./store.js";
import { button, card, facts, findingList, gauge } from "./widgets.js";

async function reset() {
  if (!confirm("Delete every job and the journal, and go back to power-on?")) return;
  if ((await act("POST", "/reset")) !== undefined) tell("The device is back at power-on");
}

export function deviceView(device) {
  const findings = [...(read("/findings").value?.findings ?? [])].reverse();
  const table = ([name, keys]) =>
    h("details", { key: name }, h("summary", null, `[${name}]`), facts(Object.entries(keys)));
  const isTable = ([, value]) => value?.constructor === Object;
  return [
    h("div.spread", null, h("h1", null, device.name), button("Reset", reset, { class: "danger" })),
    h(
      "p.quiet",
      null,
      dotted(`Inkless ${device.version}`, device.addresses.uuid),
      " · ",
      h("a", { href: url("/openapi.json"), target: "_blank" }, "OpenAPI"),
    ),
    card("Addresses", doors(device.addresses)),
    card(
      "Memory at its peak",
      Object.entries(device.memory).map(([name, use]) => gauge(name, use)),
    ),
    card("Findings that belong to no job", findingList(findings) || h("p.quiet", null, "None.")),
    card("Profile", Object.entries(device.profile).filter(isTable).map(table)),
  ];
}
