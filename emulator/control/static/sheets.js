// A job's sheets, with front and back side by side and each page's findings beside it.

import { h } from "./dom.js";
import { capital, plural } from "./format.js";
import { jobLink } from "./route.js";
import { FACES, describeSheet, options, paper, sheetOf } from "./sheet.js";
import { render } from "./store.js";
import { openViewer } from "./viewer.js";
import { button, checkbox, findingList, gauge, nothing } from "./widgets.js";

const PER_PAGE = 20;
const WIDTH_PX = 450 * Math.min(2, Math.ceil(devicePixelRatio));

/** `wanted` is the sheet that the URL names, if any. */
export function sheetsTab(job, wanted) {
  const count = job.sheets.length;
  const first = Math.floor((Math.min(wanted ?? 1, count || 1) - 1) / PER_PAGE) * PER_PAGE + 1;
  const numbers = Array.from(
    { length: Math.min(PER_PAGE, count - first + 1) },
    (_, i) => first + i,
  );
  return [
    job.kind === "scan" && bufferUse(job),
    findingList(job.findings.filter((found) => !sheetOf(job, found))),
    !count && nothing(job.ended_at ? "This job has no sheets." : "No sheet yet."),
    pager(job, first, "above"),
    numbers.map((number) => sheetCard(job, describeSheet(job, number), number === wanted)),
    pager(job, first, "below"),
  ];
}

function bufferUse(job) {
  const show = (isOn) => {
    options.strips = isOn;
    render();
  };
  return h(
    "section.card.buffers",
    { "aria-label": "Buffer use" },
    gauge("Raster buffer", job.memory),
    gauge("Image memory", job.image_memory),
    checkbox("Strip boundaries", options.strips, show),
    job.stalls > 0 &&
      h(
        "p.quiet.small",
        null,
        `A full image memory stopped the paper ${plural(job.stalls, "time")}.`,
      ),
  );
}

function sheetCard(job, sheet, isWanted) {
  const turn = () => openViewer(job, sheet.number, "back", true);
  const mount = (element) => {
    if (isWanted && sheet.number % PER_PAGE !== 1) element.scrollIntoView({ block: "start" });
  };
  return h(
    "section.card.sheet",
    {
      key: sheet.number,
      "data-number": sheet.number,
      "aria-label": `Sheet ${sheet.number}`,
      mount,
    },
    h(
      "div.spread",
      null,
      h("h2", null, `Sheet ${sheet.number} `, h("span.quiet", null, sheet.summary)),
      button("Turn over", turn, { icon: "turn" }),
    ),
    h(
      "div.faces",
      null,
      FACES.map((face) => sideFigure(job, sheet, face)),
    ),
    FACES.map((face) => sheet[face]?.findings.length > 0 && sideFindings(sheet, face)),
  );
}

function sideFigure(job, sheet, face) {
  const side = sheet[face];
  const onclick = () => openViewer(job, sheet.number, face);
  const label = `Enlarge the ${face} of sheet ${sheet.number}`;
  return h(
    "figure",
    { key: face },
    h(
      "button.enlarge",
      { type: "button", "aria-label": label, onclick },
      paper(job, sheet, face, { width: WIDTH_PX }),
    ),
    h("figcaption", null, h("b", null, capital(face)), " ", side?.caption),
  );
}

function sideFindings(sheet, face) {
  const label = `Findings on the ${face}`;
  const props = { key: face, class: face, role: "group", "aria-label": label };
  return h("div.beside", props, h("h3", null, label), findingList(sheet[face].findings));
}

function pager(job, first, place) {
  const count = job.sheets.length;
  if (count <= PER_PAGE) return null;
  const link = (label, number) => {
    const href = number >= 1 && number <= count ? jobLink(job.id, "sheets", number) : null;
    return h("a.button", { key: label, href, role: "link", "aria-disabled": !href }, label);
  };
  const onchange = ({ target }) => {
    if (target.value && target.reportValidity()) {
      location.hash = jobLink(job.id, "sheets", target.valueAsNumber);
    }
  };
  return h(
    "nav.row.centred",
    { key: place, "aria-label": `Pages of sheets, ${place}` },
    link("Earlier", first - PER_PAGE),
    h("span.figure", null, `Sheets ${first}–${Math.min(count, first + PER_PAGE - 1)} of ${count}`),
    link("Later", first + PER_PAGE),
    h("label.check", null, "Go to", h("input", { type: "number", min: 1, max: count, onchange })),
  );
}
