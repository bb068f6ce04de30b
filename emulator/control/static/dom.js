// Views are plain descriptions, and `patch` brings the page in line with them. Elements that stay
// keep their focus and scroll position. A string only ever becomes a text node or an attribute.

import { groupBy } from "./format.js";

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked"]);
const shown = new WeakMap();

/** A class of its own, so that no JSON from a client can pass for a view. */
class View {
  constructor(fields) {
    Object.assign(this, fields);
  }
}

/**
 * Describes an element, as in h("a.button", {href}, "Open").
 *
 * `key` tells siblings apart, `on...` are listeners, `vars` are CSS variables, and `mount` is called
 * with a new element. Children that are null, false or "" are left out.
 */
export function h(selector, props, ...children) {
  const [tag, ...classes] = selector.split(".");
  const className = [...classes, props?.class].filter(Boolean).join(" ") || null;
  return new View({ tag, props: { ...props, class: className }, children: flatten(children) });
}

function flatten(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child instanceof View ? child : new View({ tag: "#text", text: `${child}` })));
}

export function patch(parent, ...children) {
  const old = groupBy(parent.childNodes, (node) => identity(shown.get(node)));
  const pairs = flatten(children).map((view) => [view, old.get(identity(view))?.shift()]);
  for (const node of [...old.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const [view, kept] of pairs) {
    const node = kept ?? create(view, parent);
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
    update(node, view);
    if (!kept) view.props?.mount?.(node);
  }
}

function identity(view) {
  return `${view?.tag} ${view?.props?.key ?? view?.props?.class?.split(" ")[0]}`;
}

function create({ tag }, parent) {
  if (tag === "#text") return document.createTextNode("");
  const inSvg = tag === "svg" || parent.namespaceURI === SVG;
  return inSvg ? document.createElementNS(SVG, tag) : document.createElement(tag);
}

function update(node, view) {
  const before = shown.get(node);
  shown.set(node, view);
  if (view.tag === "#text") {
    if (view.text !== before?.text) node.data = view.text;
    return;
  }
  // Children first: a select has no value until it has options.
  patch(node, view.children);
  for (const name of Object.keys({ ...before?.props, ...view.props })) {
    const value = view.props[name];
    if (value !== before?.props[name]) set(node, name, value, before?.props[name]);
  }
}

function set(node, name, value, was) {
  if (name === "key" || name === "mount") return;
  if (name.startsWith("on")) {
    node.removeEventListener(name.slice(2), was);
    node.addEventListener(name.slice(2), value);
  } else if (name === "vars") {
    for (const [key, each] of Object.entries(value ?? {})) node.style.setProperty(`--${key}`, each);
  } else if (PROPERTIES.has(name)) {
    node[name] = value ?? "";
  } else if (value == null || (value === false && !name.startsWith("aria-"))) {
    node.removeAttribute(name);
  } else {
    node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
}
