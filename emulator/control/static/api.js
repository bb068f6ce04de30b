// The control API. URLs are relative, so the panel also works under a proxy's prefix.

export class Refusal extends Error {
  /** `status` is 0 if the device did not answer. */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** A parameter that is null, undefined or "" is left out. */
export function url(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null && value !== "");
  return `api/v1${path}${given.length ? `?${new URLSearchParams(given)}` : ""}`;
}

export async function request(target, options) {
  let response;
  try {
    response = await fetch(target, options);
  } catch {
    throw new Refusal("the device does not answer", 0);
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(problem.error ?? `the device answered ${response.status}`, response.status);
}

/** A `body` that is not a file is sent as JSON. */
export async function call(method, target, body) {
  const isFile = body instanceof Blob;
  const response = await request(target, {
    method,
    body: isFile ? body : JSON.stringify(body),
    headers: body && { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
  });
  return response.status === 204 ? null : response.json();
}
