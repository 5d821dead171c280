/** Requests to the daemon. The token lives in this module's variable and nowhere else. */

/** @typedef {import("./types.js").Call} Call */

let token = "";

export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** @param {string} text */
export function useToken(text) {
  if (!/^[!-~]*$/.test(text)) throw new Error("A token has only plain ASCII, and no spaces.");
  token = text;
}

/**
 * @param {string} text
 * @param {string} replacement
 * @returns {string}
 */
export function withoutToken(text, replacement) {
  return token ? text.split(token).join(replacement) : text;
}

/**
 * @param {string} name
 * @param {string} action
 * @returns {string}
 */
export function keyPath(name, action) {
  return `v1/keys/${encodeURIComponent(name)}/${action}`;
}

/**
 * @param {Call} call
 * @returns {string}
 */
export function urlOf({ path, members = {}, file }) {
  const url = new URL(path, location.origin + location.pathname);
  if (file) {
    for (const [name, value] of Object.entries(members)) url.searchParams.set(name, String(value));
  }
  return url.href;
}

/**
 * A GET, unless the call has members or a file.
 * @param {Call} call
 * @returns {Promise<Response>} A successful one.
 */
export async function send(call) {
  const body = call.file ?? (call.members && JSON.stringify(call.members));
  const headers = new Headers(token ? { Authorization: `Bearer ${token}` } : {});
  if (body) headers.set("Content-Type", call.file ? "application/octet-stream" : "application/json");

  const method = body ? "POST" : "GET";
  const response = await fetch(urlOf(call), { method, headers, body, redirect: "error" }).catch(() => {
    throw new Error(call.file
      ? "The upload broke off. The file may have changed or be too large for this key, " +
        "or the daemon cannot be reached."
      : "The daemon cannot be reached.");
  });
  if (response.ok) return response;

  // A proxy's refusal is not JSON.
  const problem = await response.json().catch(() => null);
  throw new Refusal(response.status, problem?.detail ?? `The server answered ${response.status}.`);
}

/**
 * @template Reply
 * @param {Call} call
 * @returns {Promise<Reply>}
 */
export async function ask(call) {
  return (await send(call)).json();
}
