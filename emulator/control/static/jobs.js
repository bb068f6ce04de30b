// The live list of jobs, and what a first visit shows in its place.

import { printTestPage, scan } from "./actions.js";
import { h } from "./dom.js";
import { dotted, plural, protocol, time } from "./format.js";
import { jobName } from "./job.js";
import { jobLink } from "./route.js";
import { read, render } from "./store.js";
import { badge, button, card, facts, findingBadges, icon, stateBadge, waiting } from "./widgets.js";

const STEP = 30;
let listed = STEP;

export function readJobs() {
  return read("/job-summaries", { last: listed });
}

function startButtons(device, props) {
  return [
    device.printer && button("Print a test page", printTestPage, { icon: "print", ...props }),
    device.scanner && button("Scan", scan, { icon: "scan", ...props }),
  ];
}

export function jobList(device, current) {
  const answer = readJobs();
  const { jobs = [], total = 0 } = answer.value ?? {};
  const more = () => {
    listed += STEP;
    render();
  };
  return h(
    "nav.jobs",
    { "aria-label": "Jobs" },
    h("div.row.start", null, startButtons(device)),
    !answer.value && waiting(answer),
    h(
      "ol",
      { onkeydown: moveFocus },
      [...jobs].reverse().map((job) => item(job, current)),
    ),
    total > jobs.length && h("div.row.centred", null, button("Show older jobs", more)),
  );
}

/** The list is one stop for Tab, and the arrow keys move within it. */
function item(job, current) {
  const isCurrent = job.id === current.shown;
  const props = { href: jobLink(job.id), "aria-current": isCurrent ? "true" : null };
  return h(
    "li",
    { key: job.id },
    h(
      "a",
      { ...props, tabindex: job.id === current.stop ? null : -1 },
      h("span.kind", { class: job.kind, role: "img", "aria-label": job.kind }, icon(job.kind)),
      h("bdi.name", null, jobName(job)),
      h("span.figure", null, `#${job.id}`),
      h(
        "span.about",
        null,
        dotted(time(job.created_at), protocol(job.protocol), plural(job.sheets, "sheet")),
      ),
      h(
        "span.row",
        null,
        stateBadge(job.state),
        findingBadges(job.findings),
        job.faults.map((name) => badge(name, "fault")),
      ),
    ),
  );
}

function moveFocus(event) {
  const row = event.target.closest("li");
  const target = {
    ArrowDown: row.nextElementSibling,
    ArrowUp: row.previousElementSibling,
    Home: row.parentNode.firstElementChild,
    End: row.parentNode.lastElementChild,
  }[event.key];
  if (target === undefined) return;
  event.preventDefault();
  target?.firstElementChild.focus();
}

export function doors({ ipp, ipps, escl, twain, usbip, usb_gadget }) {
  return facts([
    ["IPP", ipp],
    ["IPP with TLS", ipps],
    ["eSCL", escl],
    ["TWAIN Direct", twain],
    ["USB/IP", usbip && `usbip --tcp-port ${usbip.port} attach -r ${usbip.host} -b ${usbip.busid}`],
    ["USB gadget", usb_gadget],
  ]);
}

export function welcome(device) {
  const { ipp, escl } = device.addresses;
  const commands = [
    ipp && `inkless testpage -o page.pwg\nipptool -tf page.pwg ${ipp} print-job.test`,
    escl && `scanimage -d 'airscan:escl:Inkless:${escl}' --format=png -o scan.png`,
  ];
  return h(
    "div.welcome",
    null,
    h("img", { src: "panel/icon.svg", alt: "", width: 88, height: 88 }),
    h("h1", null, "No jobs yet"),
    h("p.quiet", null, "Jobs appear here as they arrive, with their sheets and what went wrong."),
    h("div.row.centred", null, startButtons(device, { class: "primary large" })),
    card(
      "Or point a client at it",
      doors(device.addresses),
      h("pre", null, commands.filter(Boolean).join("\n\n")),
    ),
  );
}
