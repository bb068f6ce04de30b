// One sheet, large, which turns over on its binding edge.

import { h } from "./dom.js";
import { capital, dotted } from "./format.js";
import { FACES, describeSheet, paper, sideUrl } from "./sheet.js";
import { render } from "./store.js";
import {
  button,
  checkbox,
  closeButton,
  dialog,
  findingList,
  iconButton,
  nothing,
} from "./widgets.js";

const WIDTH_PX = 1700;

let open = null;

/** With `turns`, the sheet first shows its front and then turns to `face`. */
export function openViewer(job, number, face, turns = false) {
  open = { job: job.id, number, face, raw: false, turns };
  render();
}

export function closeViewer() {
  open = null;
}

/** The job whose sheet is open, which must stay on show though another arrives. */
export function viewedJob() {
  return open?.job;
}

function change(fields) {
  Object.assign(open, { turns: false }, fields);
  render();
}

export function viewer(job) {
  if (open && (open.job !== job.id || open.number > job.sheets.length)) closeViewer();
  if (!open) return null;
  const { number, face, raw } = open;
  const sheet = describeSheet(job, number);
  const side = sheet[face];
  const view = raw ? "raw" : null;
  const turn = () => change({ face: face === "front" ? "back" : "front" });
  const step = (by) =>
    job.sheets[number - 1 + by] && change({ number: number + by, face: "front" });
  const keys = { ArrowLeft: () => step(-1), ArrowRight: () => step(1), t: turn, T: turn };
  const onkeydown = (event) => {
    if (!event.altKey && !event.ctrlKey && !event.metaKey) keys[event.key]?.();
  };
  const isLast = number === job.sheets.length;
  return dialog(
    { class: "viewer", "aria-labelledby": "viewer-title", onkeydown },
    () => {
      closeViewer();
      render();
    },
    h(
      "div.spread",
      null,
      h(
        "div",
        { "aria-live": "polite" },
        h("h2", { id: "viewer-title" }, `Sheet ${number} of ${job.sheets.length}, ${face}`),
        h("p.quiet.small", null, capital(dotted(side?.caption, sheet.summary))),
      ),
      closeButton(),
    ),
    h(
      "div.stage",
      { onclick: turn },
      h(
        "div.leaf",
        {
          key: number,
          class: `on-${sheet.binding} shows-${face} ${open.turns ? "turns" : ""}`,
          vars: { ratio: sheet.ratio },
        },
        FACES.map((each) => paper(job, sheet, each, { width: WIDTH_PX, view })),
      ),
    ),
    // Room for either side's findings, so that the sheet keeps its size as it turns.
    FACES.some((each) => sheet[each]?.findings.length) &&
      h(
        "div.found",
        { tabindex: 0, role: "region", "aria-label": "Findings on this side" },
        findingList(side?.findings ?? []) || nothing("No findings on this side."),
      ),
    h(
      "div.row.centred",
      null,
      iconButton("left", "Previous sheet", () => step(-1), { "aria-disabled": number === 1 }),
      button("Turn over", turn, { icon: "turn", class: "primary", autofocus: true }),
      iconButton("right", "Next sheet", () => step(1), { "aria-disabled": isLast }),
      job.kind === "print" && checkbox("As sent", raw, (isOn) => change({ raw: isOn })),
      side && h("a", { href: sideUrl(job, sheet, face, { view }), target: "_blank" }, "Full size"),
    ),
  );
}
