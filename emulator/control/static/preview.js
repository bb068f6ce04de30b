// Pictures of sides. They are fetched small, only when in sight, and two at a time, so that a job
// of a thousand sheets neither floods the device nor holds up the panel's other requests.

import { request } from "./api.js";
import { h } from "./dom.js";
import { sentence } from "./format.js";
import { render, session } from "./store.js";

const AT_ONCE = 2;
const MAX_KEPT = 120;

const pictures = new Map();
const wantedBy = new Map();
const inSight = new Set();
let loading = 0;

const watcher = new IntersectionObserver(
  (changes) => {
    for (const { target, isIntersecting } of changes) {
      if (isIntersecting) inSight.add(target);
      else inSight.delete(target);
    }
    loadMore();
  },
  { rootMargin: "300px" },
);

/** A picture is fetched again when `version` changes, and after a failure when `progress` does. */
export function preview(target, label, version, progress) {
  const key = `${version} ${target}`;
  const attempt = `${session.epoch} ${progress}`;
  if (pictures.get(key)?.error && pictures.get(key).attempt !== attempt) pictures.delete(key);
  const { src, error } = pictures.get(key) ?? {};
  if (src) return h("img.picture", { key: target, src, alt: label });
  if (error) return h("span.picture.missing", null, `${sentence(error)}.`);
  const mount = (element) => {
    wantedBy.set(element, { key, target, attempt });
    watcher.observe(element);
  };
  const props = { key: `${key} ${attempt}`, role: "img", "aria-label": `${label}, loading`, mount };
  return h("span.picture.loading", props);
}

function loadMore() {
  for (const element of wantedBy.keys()) {
    if (element.isConnected) continue;
    watcher.unobserve(element);
    wantedBy.delete(element);
    inSight.delete(element);
  }
  const inDialog = (element) => Number(element.closest("dialog") !== null);
  for (const element of [...inSight].sort((a, b) => inDialog(b) - inDialog(a))) {
    const wanted = wantedBy.get(element);
    if (wanted && loading < AT_ONCE && !pictures.has(wanted.key)) load(wanted);
  }
}

async function load({ key, target, attempt }) {
  const picture = { attempt };
  pictures.set(key, picture);
  loading += 1;
  try {
    picture.src = URL.createObjectURL(await (await request(target)).blob());
  } catch (error) {
    picture.error = error.message;
  }
  loading -= 1;
  for (const [oldKey, old] of [...pictures].slice(0, -MAX_KEPT)) {
    URL.revokeObjectURL(old.src);
    pictures.delete(oldKey);
  }
  render();
  loadMore();
}
