// The device's body, always at hand: paper, trays, supplies and the common faults.

import { act, changePrinter, loadPaper } from "./actions.js";
import { h } from "./dom.js";
import { faultSwitch } from "./faults.js";
import { capital, media, plural } from "./format.js";
import { read, render } from "./store.js";
import { closeCover } from "./trouble.js";
import { button, checkbox, icon, meter, select, toggle } from "./widgets.js";

const ACCEPTED = ".pdf,.png,.jpg,.jpeg,.tif,.tiff,.pnm,.pbm,.pgm,.ppm";

// The pure colorants glare, and black would vanish in the dark theme.
const INKS = {
  "#000000": "var(--text)",
  "#00FFFF": "#06b6d4",
  "#FF00FF": "#d946ef",
  "#FFFF00": "#eab308",
};

/** `over` is the source that dragged files would go to. */
const loading = { duplex: false, over: null };

export function bench(device) {
  const { printer, scanner } = device;
  return h(
    "aside.bench",
    { "aria-label": "Paper, supplies and faults" },
    section("Switches", h("div.switches", null, switches(device))),
    scanner && section("Scanner", sources(scanner)),
    printer &&
      section(
        "Trays",
        printer.trays.map((each) => tray(each, device.profile.printer)),
      ),
    printer?.supplies.length > 0 && section("Supplies", printer.supplies.map(supply)),
  );
}

function section(title, ...children) {
  return h("section", { key: title, "aria-label": title }, h("h2", null, title), children);
}

function sources(scanner) {
  const pair = (duplex) => {
    loading.duplex = duplex;
    render();
  };
  return [
    scanner.feeder && source("feeder", "Feeder", scanner.feeder),
    scanner.feeder && checkbox("Pair pages as front and back", loading.duplex, pair),
    scanner.platen && source("platen", "Glass", scanner.platen),
  ];
}

function source(name, title, { sheets, test_pages }) {
  const onchange = ({ target }) => {
    loadPaper(name, [...target.files], loading.duplex);
    target.value = "";
  };
  const input = { type: "file", accept: ACCEPTED, multiple: name === "feeder", onchange };
  const holds = sheets ? plural(sheets, test_pages ? "test sheet" : "sheet") : "empty";
  const empty = { class: "small", "aria-label": `Empty the ${title.toLowerCase()}` };
  return h(
    "div.source",
    { key: name, class: loading.over === name && "over", "data-source": name },
    h(
      "label",
      null,
      icon("upload"),
      h("span", null, h("b", null, title), " ", h("span.figure", null, holds)),
      h("span.quiet.small", null, "Drop or choose files"),
      h("input.unseen", { ...input, "aria-label": `Load the ${title.toLowerCase()}` }),
    ),
    button("Empty", () => act("DELETE", `/${name}`), { ...empty, "aria-disabled": !sheets }),
  );
}

function tray({ source: name, media: size, sheets, capacity }, profile) {
  const change = (fields) => changePrinter({ trays: [{ source: name, ...fields }] });
  const sizes = [...new Set([...profile.media, size])].map((each) => [each, media(each)]);
  const onchange = (event) => change({ media: event.target.value });
  const level = `${sheets} of ${capacity}`;
  const set = (label, count) =>
    button(label, () => change({ sheets: count }), {
      class: "small",
      "aria-label": `${label} ${name}`,
    });
  return h(
    "div.tray",
    { key: name, class: !sheets && "empty" },
    h("div.spread", null, h("b", null, capital(name)), h("span.figure", null, level)),
    meter(`Sheets in ${name}`, sheets, capacity, level),
    h(
      "div.row",
      null,
      select(sizes, { class: "small", "aria-label": `Paper in ${name}`, value: size, onchange }),
      set("Refill", capacity),
      set("Empty", 0),
    ),
  );
}

function supply({ name, type, color, level }) {
  const replace = () => changePrinter({ supplies: [{ name, level: 100 }] });
  const label = `Replace the ${name} ${type}`;
  return h(
    "div.supply",
    { key: name },
    h("span", null, capital(name)),
    meter(`${name} ${type}`, level, 100, `${level}%`, INKS[color] ?? color),
    h("span.figure", null, `${level}%`),
    h(
      "button.button.bare.small",
      { title: label, "aria-label": label, onclick: replace },
      icon("turn"),
    ),
  );
}

function switches({ printer, scanner, addresses }) {
  const setCover = (isOpen) => (isOpen ? changePrinter({ cover_open: true }) : closeCover());
  return [
    faultSwitch("paper-jam", "Paper jam"),
    scanner?.feeder && faultSwitch("double-feed", "Double feed"),
    faultSwitch("out-of-paper", "Out of paper"),
    printer && faultSwitch("toner-out", "Toner out"),
    printer
      ? toggle("Cover open", printer.cover_open, setCover)
      : faultSwitch("cover-open", "Cover open"),
    printer && toggle("Paused", printer.paused, (paused) => changePrinter({ paused })),
    (addresses.usbip || addresses.usb_gadget) && usbSwitch(),
  ];
}

function usbSwitch() {
  const plugged = read("/usb").value?.plugged ?? true;
  return toggle("Unplugged", !plugged, (isOn) => act("POST", `/usb/${isOn ? "un" : ""}plug`));
}

/** Files dropped on the glass go there, and those dropped anywhere else into the feeder. */
export function dropHandlers({ scanner }) {
  const sourceFor = ({ target, dataTransfer }) => {
    if (!scanner || !dataTransfer.types.includes("Files")) return null;
    return (
      target.closest("[data-source]")?.dataset.source ?? (scanner.feeder ? "feeder" : "platen")
    );
  };
  const hover = (over) => {
    if (loading.over === over) return;
    loading.over = over;
    render();
  };
  return {
    "data-drop": loading.over && (loading.over === "feeder" ? "into the feeder" : "onto the glass"),
    ondragover(event) {
      hover(sourceFor(event));
      if (loading.over) event.preventDefault();
    },
    ondragleave: (event) => event.relatedTarget || hover(null),
    ondrop(event) {
      const name = sourceFor(event);
      hover(null);
      if (!name) return;
      event.preventDefault();
      loadPaper(name, [...event.dataTransfer.files], loading.duplex);
    },
  };
}
