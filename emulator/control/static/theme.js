// Light or dark: as the system says, unless the person has chosen the other.

const KEY = "inkless-theme";
const root = document.documentElement;
const system = matchMedia("(prefers-color-scheme: dark)");

/** A browser may refuse storage. The choice then lasts until the page is left. */
function stored(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}

export function switchTheme() {
  const usual = system.matches ? "dark" : "light";
  const theme = (root.dataset.theme || usual) === "dark" ? "light" : "dark";
  root.dataset.theme = theme === usual ? "" : theme;
  stored((storage) => storage.setItem(KEY, root.dataset.theme));
}

root.dataset.theme = stored((storage) => storage.getItem(KEY)) ?? "";
