/** The dialogs about one key: its public half, and rotation. */
import { ask, keyPath, send } from "./api.js";
import { find, offer } from "./dom.js";
import { alertIn, attempt } from "./forms.js";

/** @typedef {import("./types.js").Key} Key */

/** @type {[string, string][]} */
const FORMATS = [["pem", "PEM"], ["jwk", "JWK"], ["ssh", "OpenSSH"]];
const KNOWN_TO_OPENSSH = /^(rsa-|ecdsa-p|ed25519)/;

let latestRequest = 0;

/** @param {Key} key */
export function showPublicKey(key) {
  const form = find("#public-form", HTMLFormElement);
  const version = find("#public-version", HTMLSelectElement);
  const format = find("#public-format", HTMLSelectElement);
  const output = find("#public-key", HTMLElement);

  // A slow reply must not put one key under the name of another.
  async function load() {
    const request = ++latestRequest;
    const path = keyPath(key.name, `public?format=${format.value}&version=${version.value}`);
    output.textContent = "";
    alertIn(form, "");
    try {
      const text = await (await send({ path })).text();
      if (request === latestRequest) output.textContent = text;
    } catch (error) {
      if (request === latestRequest && error instanceof Error) alertIn(form, error.message);
    }
  }

  find("#public-title", HTMLElement).textContent = `Public key of ${key.name}`;
  offer(version, key.versions.map((each) => String(each.version)).reverse());
  version.value = String(key.version);
  offer(format, FORMATS.filter(([name]) => name !== "ssh" || KNOWN_TO_OPENSSH.test(key.type)));
  format.value = "pem";
  form.onchange = load;
  find("#public-dialog", HTMLDialogElement).showModal();
  load();
}

/**
 * @param {Key} key
 * @param {(rotated: Key) => void} done
 */
export function askToRotate(key, done) {
  const dialog = find("#rotate-dialog", HTMLDialogElement);
  const form = find("#rotate-form", HTMLFormElement);

  find("#rotate-title", HTMLElement).textContent = `Rotate ${key.name}?`;
  find("#rotate-cancel", HTMLElement).onclick = () => dialog.close();
  form.reset();
  alertIn(form, "");
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(form, async () => {
      const members = { activate_in: find("#rotate-delay", HTMLInputElement).valueAsNumber };
      /** @type {Key} */
      const rotated = await ask({ path: keyPath(key.name, "rotate"), members });
      dialog.close();
      done(rotated);
    });
  };
  dialog.showModal();
}
