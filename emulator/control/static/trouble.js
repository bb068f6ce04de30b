// What keeps the device from working, said on every view, with the button that mends it.

import { changePrinter, removeFaults } from "./actions.js";
import { call, url } from "./api.js";
import { h } from "./dom.js";
import { session } from "./store.js";
import { button, icon } from "./widgets.js";

const FEEDER = {
  jam: ["paper-jam", "A sheet has jammed in the feeder", "Clear the feeder"],
  "double-feed": ["double-feed", "The feeder has pulled two sheets at once", "Clear the feeder"],
  "cover-open": ["cover-open", "The feeder's cover is open", "Close the feeder"],
  empty: ["out-of-paper", "The feeder finds no paper", "Clear the feeder"],
};

async function removeWhere(name, test) {
  const { faults } = await call("GET", url("/faults")).catch(() => ({ faults: [] }));
  await removeFaults(faults.filter((fault) => fault.name === name && test(fault)));
}

/** A fault that would only strike again at once goes too. One with a count or a chance stays. */
async function mend(name, change) {
  await removeWhere(name, (fault) => fault.times == null && fault.probability == null);
  await changePrinter(change);
}

export const closeCover = () => mend("cover-open", { cover_open: false });

function remedies({ jammed, cover_open, paused, reasons, trays, supplies }) {
  const refill = trays
    .filter((tray) => !tray.sheets)
    .map(({ source, capacity }) => ({ source, sheets: capacity }));
  const fresh = supplies.filter((each) => !each.level).map(({ name }) => ({ name, level: 100 }));
  const has = (...keywords) => keywords.some((keyword) => reasons.includes(keyword));
  return [
    jammed && button("Clear the jam", () => mend("paper-jam", { jammed: false })),
    cover_open && button("Close the cover", closeCover),
    has("media-empty") && button("Refill the trays", () => mend("out-of-paper", { trays: refill })),
    has("toner-empty", "marker-supply-empty") &&
      button("Replace the supplies", () => mend("toner-out", { supplies: fresh })),
    paused && button("Resume", () => changePrinter({ paused: false })),
  ];
}

function banner(key, text, ...actions) {
  return h("div.banner", { key }, icon("alert"), h("p", null, text), actions);
}

function banners(device) {
  if (session.link === "refused") {
    const reload = button("Sign in", () => location.reload());
    return banner("link", "The device no longer takes this browser's token.", reload);
  }
  if (session.link === "offline") return banner("link", "The device does not answer. Retrying…");
  if (session.poweredOff) return banner("power", "The device has lost power.");
  const { printer, scanner } = device ?? {};
  const [fault, text, remedy] = FEEDER[scanner?.condition] ?? [];
  return [
    printer?.state === "stopped" &&
      banner("printer", `The printer has stopped: ${printer.message}.`, remedies(printer)),
    fault &&
      banner(
        "feeder",
        `${text}.`,
        button(remedy, () => removeWhere(fault, () => true)),
      ),
  ];
}

export function trouble(device) {
  return h("div.trouble", { role: "alert" }, banners(device));
}
