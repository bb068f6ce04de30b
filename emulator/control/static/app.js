// The page: its bar, its three columns, and which view they show.

import { dismiss, notices } from "./actions.js";
import { bench, dropHandlers } from "./bench.js";
import { deviceView } from "./device.js";
import { h, patch } from "./dom.js";
import { armedFaults, faultsView } from "./faults.js";
import { deviceSwitcher } from "./fleet.js";
import { capital } from "./format.js";
import { jobView } from "./job.js";
import { jobList, readJobs, welcome } from "./jobs.js";
import { journalView } from "./journal.js";
import { route } from "./route.js";
import { read, render, session, start } from "./store.js";
import { switchTheme } from "./theme.js";
import { trouble } from "./trouble.js";
import { closeViewer, viewedJob } from "./viewer.js";
import { iconButton, stateBadge, waiting } from "./widgets.js";

const VIEWS = { jobs: null, faults: faultsView, journal: journalView, device: deviceView };
// The width at which layout.css shows the list of jobs or one job, and not both.
const narrow = matchMedia("(max-width: 759px)");

function page() {
  const answer = read("/device");
  const device = answer.value;
  const jobs = readJobs().value?.jobs;
  if (!device || !jobs) return [trouble(null), waiting(answer)];
  const place = route();
  const latest = jobs.at(-1)?.id;
  const isList = place.view === "jobs" && !place.job && latest !== undefined;
  const following = narrow.matches ? undefined : (viewedJob() ?? latest);
  const shown = place.view === "jobs" ? (place.job ?? following) : undefined;
  const stop = jobs.some((job) => job.id === shown) ? shown : latest;
  const jobsView = () => (shown ? jobView(device, shown, place) : !isList && welcome(device));
  document.title = `${device.name} · Inkless`;
  return h(
    "div.page",
    { class: `at-${place.view} ${isList ? "at-list" : ""}`, ...dropHandlers(device) },
    h(
      "header",
      null,
      h("button.button.skip", { onclick: focusMain }, "Skip to the content"),
      bar(device, place),
      trouble(device),
    ),
    latest !== undefined && jobList(device, { shown, stop }),
    h(
      "main",
      { tabindex: -1 },
      h("div.stack", { key: place.view }, (VIEWS[place.view] ?? jobsView)(device)),
    ),
    bench(device),
    h("div.notices", { role: "status" }, notices.map(notice)),
  );
}

function bar(device, place) {
  const armed = armedFaults().filter((fault) => !fault.spent).length;
  const link = (view) =>
    h(
      "a",
      { key: view, href: `#/${view}`, "aria-current": view === place.view ? "page" : null },
      capital(view),
      view === "faults" && armed > 0 && h("span.count.fault", null, armed),
    );
  const isGone = session.link === "offline" || session.link === "refused";
  return h(
    "div.bar",
    null,
    h(
      "a.brand",
      { href: "#/", "aria-label": "Inkless" },
      h("img", { src: "panel/icon.svg", alt: "", width: 28, height: 28 }),
      h("span", null, "Inkless"),
    ),
    deviceSwitcher(device),
    stateBadge(isGone ? "offline" : session.poweredOff ? "off" : device.state),
    h("nav.views", { "aria-label": "Views" }, Object.keys(VIEWS).map(link)),
    iconButton("theme", "Switch between light and dark", switchTheme),
  );
}

function notice(each) {
  return h(
    "div.notice",
    { key: each.id, class: each.failed && "error" },
    h("p", null, each.text),
    iconButton("close", "Dismiss", () => dismiss(each)),
  );
}

function focusMain() {
  document.querySelector("main")?.focus({ preventScroll: true });
}

function draw() {
  const focused = document.activeElement;
  patch(document.getElementById("app"), page());
  // If what had the focus is gone, the keyboard should not have to start from the top again.
  const isGone = focused !== document.body && !focused.getClientRects().length;
  if (isGone && [focused, document.body].includes(document.activeElement)) focusMain();
}

addEventListener("hashchange", () => {
  closeViewer();
  render();
  queueMicrotask(() => {
    const number = route().sheet;
    const sheet = document.querySelector(`.sheet[data-number="${number}"]:not(:first-of-type)`);
    if (sheet) sheet.scrollIntoView();
    else for (const each of [window, document.querySelector("main")]) each?.scrollTo(0, 0);
  });
});
narrow.addEventListener("change", render);
start(draw);
