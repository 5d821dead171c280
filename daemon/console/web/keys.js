/** The view that lists and creates keys. */
import { ask } from "./api.js";
import { button, counted, fill, find, html, offer } from "./dom.js";
import { onSubmit } from "./forms.js";
import { askToRotate, showPublicKey } from "./key_dialogs.js";
import { keyring, loadKeys, rememberKey, watchKeys } from "./keyring.js";
import { chooseKey } from "./signing.js";

/** @typedef {import("./types.js").Key} Key */

const ROWS_MAX = 100;

const filter = find("#key-filter", HTMLInputElement);
const list = find("#key-list", HTMLElement);
const status = find("#key-count", HTMLElement);

/**
 * @param {Key} key
 * @returns {string[]}
 */
function tagsOf(key) {
  const newest = key.versions[key.versions.length - 1].version;
  return [
    key.type,
    `version ${key.version}`,
    newest > key.version ? `version ${newest} waiting` : "",
    key.can_sign ? "" : "verify only",
    key.publish ? "published" : "",
    key.disabled ? "disabled" : "",
  ].filter(Boolean);
}

/** @param {Key} key */
function showRotated(key) {
  rememberKey(key);
  status.textContent = `Rotated ${key.name}.`;
  // The button that had the focus went with its row.
  find("[data-action=rotate]", HTMLElement, list).focus();
}

/**
 * @param {Key} key
 * @returns {HTMLElement}
 */
function row(key) {
  const current = key.versions.find(({ version }) => version === key.version);
  /** @type {(label: string, action: string, run: () => void) => HTMLElement} */
  const control = (label, action, run) =>
    button(label, run, { "data-action": action, "aria-label": `${label}: ${key.name}` });
  const mode = key.can_sign ? "sign" : "verify";

  return html("li", { "data-key": key.name },
    html("div", {},
      html("h2", {}, key.name),
      current && html("p", { class: "hint" },
        `${current.created.slice(0, 10)} · `,
        html("code", { title: current.kid }, `kid ${current.kid.slice(0, 12)}…`))),
    html("div", { class: "tags" }, ...tagsOf(key).map((tag) => html("span", { class: "tag" }, tag))),
    html("div", { class: "buttons" },
      control("Public key", "public", () => showPublicKey(key)),
      key.can_sign && control("Rotate", "rotate", () => askToRotate(key, showRotated)),
      control(key.can_sign ? "Sign" : "Verify", mode, () => {
        chooseKey(key.name);
        location.hash = mode;
      })));
}

/**
 * @param {number} matches
 * @returns {string}
 */
function summary(matches) {
  const total = keyring.keys.length;
  if (!keyring.listable) return "This token may not list keys. It can still use a key by its name.";
  if (total === 0) return "No keys yet. Create the first one above.";
  const shown = Math.min(matches, ROWS_MAX);
  return (shown < total ? `${shown} of ` : "") + counted(total, "key");
}

function render() {
  const wanted = filter.value.trim().toLowerCase();
  const matches = keyring.keys.filter(({ name, type }) => `${name} ${type}`.toLowerCase().includes(wanted));
  fill(list, ...matches.slice(0, ROWS_MAX).map(row));
  status.textContent = summary(matches.length);
}

/** @param {import("./types.js").Catalogue} catalogue */
export function setUpKeys(catalogue) {
  const name = find("#create-name", HTMLInputElement);
  const type = find("#create-type", HTMLSelectElement);

  offer(type, catalogue.keyTypes);
  onSubmit(find("#create-form", HTMLFormElement), async () => {
    /** @type {Key} */
    const key = await ask({ path: "v1/keys", members: { name: name.value.trim(), type: type.value } });
    name.value = filter.value = "";
    rememberKey(key);
    status.textContent = `Created ${key.name}.`;
  });
  onSubmit(find("#list-form", HTMLFormElement), loadKeys);
  filter.addEventListener("input", render);
  watchKeys(render);
}
