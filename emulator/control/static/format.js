// Values in words.

export function plural(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

export function bytes(count) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, count)) / 10));
  const value = count / 1024 ** power;
  return `${Number(value.toFixed(value < 100 ? 1 : 0))} ${units[power]}`;
}

export function duration(ms) {
  return ms < 1000 ? `${Number(ms.toFixed(ms < 10 ? 1 : 0))} ms` : `${(ms / 1000).toFixed(1)} s`;
}

/** The time of day, with the date unless that is today. */
export function time(iso) {
  if (!iso) return "";
  const moment = new Date(iso);
  const clock = moment.toLocaleTimeString("en-GB");
  if (moment.toDateString() === new Date().toDateString()) return clock;
  return `${moment.toLocaleDateString("en-GB", { day: "numeric", month: "short" })} ${clock}`;
}

export function capital(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** A message with a capital, unless it begins with a keyword, whose case matters. */
export function sentence(message) {
  return /^[a-z]+ /.test(message) ? capital(message) : message;
}

/** A PWG 5101.1 name in short: "iso_a4_210x297mm" is "A4". */
export function media(name) {
  const [kind, title, size] = name.split("_");
  if (!size) return name;
  if (kind === "custom") return size;
  return title.length === 2 ? title.toUpperCase() : capital(title);
}

export function protocol(keyword) {
  const names = { ipp: "IPP", escl: "eSCL", twain: "TWAIN Direct", raw: "Raw USB", http: "HTTP" };
  return { ...names, control: "Control API" }[keyword] ?? keyword;
}

/** Ascending numbers as "1-3, 7". */
export function ranges(numbers) {
  const runs = [];
  for (const number of numbers) {
    if (runs.at(-1)?.[1] === number - 1) runs.at(-1)[1] = number;
    else runs.push([number, number]);
  }
  return runs.map(([first, last]) => (first === last ? first : `${first}–${last}`)).join(", ");
}

/** Any JSON value on one line. */
export function inline(value) {
  if (value === null) return "none";
  if (typeof value !== "object") return String(value);
  const nested = (each) => {
    if (each === null || typeof each !== "object") return inline(each);
    return Array.isArray(each) ? `[${inline(each)}]` : `{${inline(each)}}`;
  };
  if (Array.isArray(value)) return value.map(nested).join(", ");
  return Object.entries(value)
    .map(([key, each]) => `${key}: ${nested(each)}`)
    .join(", ");
}

export function dotted(...parts) {
  return parts.flat().filter(Boolean).join(" · ");
}

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.has(key)) groups.get(key).push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
