// Calls the gateway as the viewer.

import { el } from "./dom.js";
import { signOut, token } from "./token.js";

/** `status` is 0 when no answer came. `body` is the gateway's JSON, if it sent any. */
export class ApiError extends Error {
  constructor(status, message, body = null) {
    super(message);
    Object.assign(this, { status, body });
  }

  /** Whether the same request may succeed later. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/** A path with the parameters of `query` that are not undefined. */
export function url(path, query = {}) {
  const search = new URLSearchParams(Object.entries(query).filter(([, value]) => value !== undefined)).toString();
  return search ? `${path}?${search}` : path;
}

/** `fetch` with the token. Throws an ApiError unless the answer is a success. */
export async function request(path, options = {}) {
  const headers = { ...options.headers, ...(token() && { Authorization: `Bearer ${token()}` }) };
  let response;
  try {
    response = await fetch(path, { cache: "no-store", ...options, headers });
  } catch {
    throw new ApiError(0, "The gateway does not answer");
  }
  if (response.ok) return response;
  const body = await response.json().catch(() => null);
  if (response.status === 401 && headers.Authorization) signOut({ refused: body?.error ?? "bad_token" });
  throw new ApiError(response.status, body?.detail ?? `The gateway answered ${response.status}`, body);
}

export async function get(path, query) {
  return (await request(url(path, query), { signal: AbortSignal.timeout(30_000) })).json();
}

/** Every page of a topic's latest values. */
export async function list(topic, query) {
  let page = await get(`/api/${topic}`, { limit: 10_000, ...query });
  let { items } = page;
  while (page.next) {
    // Behind a proxy the gateway may not know the address that the browser uses.
    const next = new URL(page.next, location.href);
    page = await get(next.pathname + next.search);
    items = items.concat(page.items);
  }
  return items;
}

/** Sends a message to an input topic. Returns its acks: none if it is stored and not yet answered. */
export async function send(topic, message) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(message) };
  return (await (await request(`/api/${topic}`, options)).json()).items;
}

/** An id that no other message has. */
export function freshId(prefix) {
  const bytes = [...crypto.getRandomValues(new Uint8Array(6))];
  return `${prefix}-${bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Saves an answer as a file. A plain link would not carry the token. */
export async function download(path, name) {
  const href = URL.createObjectURL(await (await request(path)).blob());
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
