// The place in the panel, kept in the URL's fragment: #/jobs/7/sheets/21, #/faults, and so on.

const VIEWS = ["jobs", "faults", "journal", "device"];

/** With no `job`, the jobs view follows the latest. */
export function route() {
  const [view, job, tab, sheet] = location.hash.replace(/^#\/?/, "").split("/");
  const number = (text) => (/^[1-9]\d{0,11}$/.test(text) ? Number(text) : null);
  return {
    view: VIEWS.includes(view) ? view : "jobs",
    job: view === "jobs" ? number(job) : null,
    tab: tab ?? "sheets",
    sheet: number(sheet),
  };
}

export function jobLink(id, ...rest) {
  return ["#/jobs", id, ...rest].join("/");
}
