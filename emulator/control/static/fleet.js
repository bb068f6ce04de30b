// The daemon's other devices. Each has the panel on its own port, where the same cookie holds.

import { h } from "./dom.js";
import { dotted, plural } from "./format.js";
import { route } from "./route.js";
import { invalidate, read, render } from "./store.js";
import { closeButton, dialog, icon, nothing, search } from "./widgets.js";

/** The text in the chooser's search box, or null while it is closed. */
let sought = null;

function seek(text) {
  sought = text;
  render();
}

export function deviceSwitcher(device) {
  const devices = read("/devices").value?.devices ?? [];
  const name = h("span.name", null, device.name);
  if (devices.length < 2) return h("span.device-name", null, name);
  const onclick = () => {
    invalidate(["/devices"]);
    seek("");
  };
  const props = {
    type: "button",
    "aria-haspopup": "dialog",
    title: "Switch to another device",
    onclick,
  };
  return [
    h(
      "button.device-name.button",
      props,
      name,
      h("span.count", null, devices.length, h("span.unseen", null, " devices")),
      icon("down"),
    ),
    sought !== null && chooser(devices, device.addresses.uuid),
  ];
}

function chooser(devices, ownUuid) {
  const about = ({ key, port, ipp, escl, twain }) =>
    dotted(key, `port ${port}`, ipp && "prints", (escl || twain) && "scans");
  const text = sought.trim().toLowerCase();
  const found = devices.filter((each) =>
    `${each.name} ${about(each)}`.toLowerCase().includes(text),
  );
  const item = (each) => {
    const root = (location.protocol === "https:" && each.tls_url) || each.url;
    const isOwn = each.uuid === ownUuid;
    const href = `${isOwn ? "" : `${root}/`}#/${route().view}`;
    const onclick = (event) => isOwn && event.currentTarget.closest("dialog").close();
    return h(
      "li",
      { key: each.uuid },
      h(
        "a",
        { href, onclick, "aria-current": isOwn ? "true" : null },
        h("b", null, each.name),
        h("span.quiet.small", null, about(each)),
      ),
    );
  };
  const onkeydown = (event) => {
    if (event.key === "Enter") event.target.closest("dialog").querySelector("li a")?.click();
  };
  return dialog(
    { class: "chooser", "aria-label": "Devices" },
    () => seek(null),
    h("div.spread", null, h("h2", null, plural(devices.length, "device")), closeButton()),
    search("Find a device", sought, seek, { autofocus: true, onkeydown }),
    found.length ? h("ul.plain", null, found.map(item)) : nothing("No device matches."),
  );
}
