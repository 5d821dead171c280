/** The keys that the token may see, shared by the views. */
import { Refusal, ask } from "./api.js";

/** @typedef {import("./types.js").Key} Key */

export const keyring = {
  /** @type {Key[]} */
  keys: [],
  /** False for a token without `read`, which may still sign or verify by name. */
  listable: true,
};

/** @type {(() => void)[]} */
const watchers = [];

/** @param {() => void} watcher Called now, and after each change. */
export function watchKeys(watcher) {
  watchers.push(watcher);
  watcher();
}

/** @param {Key[]} keys */
function publish(keys) {
  keyring.keys = keys;
  for (const watcher of watchers) watcher();
}

/** @param {Key} key New or changed. It moves to the top, where the user will see it. */
export function rememberKey(key) {
  publish([key, ...keyring.keys.filter(({ name }) => name !== key.name)]);
}

/** @returns {Promise<void>} */
export async function loadKeys() {
  const keys = [];
  try {
    for (let query = ""; ;) {
      /** @type {{keys: Key[], next: string | null}} */
      const page = await ask({ path: `v1/keys${query}` });
      keys.push(...page.keys);
      if (page.next === null) break;
      query = `?after=${encodeURIComponent(page.next)}`;
    }
  } catch (error) {
    if (!(error instanceof Refusal && error.status === 403)) throw error;
    keyring.listable = false;
  }
  publish(keys);
}
