// A printed or scanned sheet in one shape, and the drawing of one of its sides.

import { url } from "./api.js";
import { h } from "./dom.js";
import { dotted, media, plural } from "./format.js";
import { preview } from "./preview.js";

const MAX_LINES = 70;

export const FACES = ["front", "back"];
export const options = { strips: true };

/**
 * `ratio` is width over height on paper, and `binding` is the front's edge that it turns on: left or
 * top. A side has a `caption`, a `ratio`, its `findings` and, if scanned, `strips`; or it is null.
 */
export function describeSheet(job, number) {
  const sheet = job.sheets[number - 1];
  return { number, ...(job.kind === "print" ? printed : scanned)(job, sheet) };
}

function printed(job, sheet) {
  const describe = (side) => {
    const page = job.pages[side.page - 1];
    const { width, height, resolution } = page.header;
    const dpi = [...new Set(resolution)].join(" × ");
    const where = job.documents.length > 1 ? ` of document ${page.document}` : "";
    return {
      ratio: width / resolution[0] / (height / resolution[1]),
      caption: side.blank
        ? "blank"
        : dotted(`page ${page.document_page}${where}`, page.raster_type, `${dpi} dpi`),
      findings: side.blank ? [] : job.findings.filter((found) => isOnPage(found, page)),
    };
  };
  const front = describe(sheet.front);
  const isShortEdge = sheet.sides === "two-sided-short-edge";
  return {
    front,
    back: sheet.back && describe(sheet.back),
    ratio: front.ratio,
    binding: isShortEdge === front.ratio > 1 ? "left" : "top",
    absent: () => "Nothing printed",
    summary: dotted(
      media(sheet.media),
      sheet.sides,
      sheet.copy > 1 && `copy ${sheet.copy}`,
      sheet.inserted && "inserted",
      sheet.finishings,
      sheet.jog && "jogged",
      sheet.cut && "cut",
    ),
  };
}

function isOnPage(found, page) {
  return found.page === page.document_page && (found.document ?? 1) === page.document;
}

function scanned(job, sheet) {
  const describe = (face) => {
    const images = sheet.images.filter((image) => image.side === face);
    if (!images.length) return null;
    const parts = images.filter((image) => image.number === images[0].number);
    const { width_px: width, dpi, pixel_format, compression, rotation } = parts[0];
    const strips = stripsOf(parts);
    const others = new Set(images.map((image) => image.number)).size - 1;
    return {
      ratio: rotation % 180 ? strips.height / width : width / strips.height,
      caption: dotted(
        `${pixel_format}${compression && compression !== "none" ? ` ${compression}` : ""}`,
        `${dpi} dpi`,
        `${plural(strips.rows.length + 1, "strip")} of ${plural(parts[0].strip_height_px, "row")}`,
        parts[0].strips === 1 && strips.rows.length >= parts.length && "joined in the file",
        parts.length > 1 && plural(parts.length, "part"),
        others > 0 && `${plural(others, "more image")} in the files`,
      ),
      findings: [],
      strips,
    };
  };
  const [front, back] = FACES.map(describe);
  // A scanner's findings count sheets.
  const first = front ?? back;
  if (first) first.findings = job.findings.filter((found) => found.page === sheet.number);
  return {
    front,
    back,
    ratio: first?.ratio ?? sheet.width_mm / sheet.height_mm,
    binding: "left",
    absent: (face) => (sheet.discarded.includes(face) ? "Left out as blank" : "Not scanned"),
    summary: `${Math.round(sheet.width_mm)} × ${Math.round(sheet.height_mm)} mm`,
  };
}

/** `rows` are the stored rows at which the buffer was emptied. */
function stripsOf(parts) {
  const rows = [];
  let height = 0;
  for (const part of parts) {
    for (let row = 0; row < part.height_px; row += part.strip_height_px) rows.push(height + row);
    height += part.height_px;
  }
  return { rows: rows.slice(1), height, rotation: parts[0].rotation };
}

/** The first sheet that shows a finding's page, or 0. */
export function sheetOf(job, found) {
  if (job.kind === "scan") return job.sheets.findIndex((s) => s.number === found.page) + 1;
  const shows = (side) => side && !side.blank && isOnPage(found, job.pages[side.page - 1]);
  return job.sheets.findIndex((sheet) => shows(sheet.front) || shows(sheet.back)) + 1;
}

export function sideUrl(job, sheet, face, query) {
  return url(`/jobs/${job.id}/sheets/${sheet.number}/${face}.png`, query);
}

/** The paper, with what is on that face. `query` is that of the side's image. */
export function paper(job, sheet, face, query) {
  const side = sheet[face];
  const label = `${face} of sheet ${sheet.number}`;
  // Ids start again in another state folder, and a long scan grows by parts.
  const version = `${job.created_at} ${side?.strips?.height}`;
  // A scan's file can be read only once its sheet, or the whole job, is done.
  const progress = job.ended_at ?? job.sheets.length;
  const edge = face === "front" ? sheet.binding : { left: "right", top: "bottom" }[sheet.binding];
  const isBound = job.kind === "print" && job.sheets[sheet.number - 1].sides !== "one-sided";
  return h(
    "span.paper",
    {
      key: face,
      class: `${face} ${isBound ? `bound-${edge}` : ""} ${side ? "" : "absent"}`,
      vars: { ratio: side?.ratio ?? sheet.ratio },
    },
    side
      ? preview(sideUrl(job, sheet, face, query), label, version, progress)
      : h("span.picture.missing", null, sheet.absent(face)),
    options.strips && side?.strips && stripLines(side.strips),
  );
}

function stripLines({ rows, height, rotation }) {
  // The picture is turned clockwise, so the first row lies at the top, right, bottom or left.
  const at = (row) => (rotation === 90 || rotation === 180 ? height - row : row);
  // Lines that lie too close would only tint the page, so they become ticks at its edge.
  const length = rows.length > MAX_LINES ? height / 25 : height;
  const line = (row) => (rotation % 180 ? `M${at(row)} 0v${length}` : `M0 ${at(row)}h${length}`);
  const box = { viewBox: `0 0 ${height} ${height}`, preserveAspectRatio: "none" };
  const lines = h("path", { d: rows.map(line).join("") });
  return h("svg.strips", { ...box, "aria-hidden": true }, lines);
}
