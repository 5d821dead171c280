/** The options of signing and verifying. Only those that fit the key are shown and sent. */
import { find, html, offer } from "./dom.js";
import { toBase64 } from "./encoding.js";

/** @typedef {import("./types.js").Key} Key */
/** @typedef {import("./types.js").Members} Members */
/** @typedef {{key: Key | undefined, mode: string, catalogue: import("./types.js").Catalogue}} Setting */

/**
 * @typedef {object} Option
 * @property {string} member
 * @property {string} label
 * @property {(setting: Setting) => boolean} fits
 * @property {(setting: Setting) => string[]} [choices] Without them it is a text field.
 * @property {string} [placeholder]
 * @property {(text: string) => string | number | boolean} [read]
 */

/** @type {Map<string, HTMLInputElement | HTMLSelectElement>} */
const controls = new Map();

/** A key that the token may not read could be of any family. */
/** @type {(key: Key | undefined, ...families: string[]) => boolean} */
const mayBe = (key, ...families) => !key || families.some((family) => key.type.startsWith(`${family}-`));

/** @type {(key: Key | undefined) => string} */
const paddingOf = (key) => controls.get("padding")?.value || (key?.paddings?.[0] ?? "");

/** @type {(key: Key | undefined) => boolean} */
export const recoversMessage = (key) => mayBe(key, "rsa") && paddingOf(key).startsWith("iso9796-2");

/** @type {(text: string) => string | number} */
const numberIfDigits = (text) => (/^\s*\d+\s*$/.test(text) ? Number(text) : text.trim());

/** @type {Pick<Option, "choices" | "read">} */
const FLAG = { choices: () => ["true", "false"], read: (text) => text === "true" };

/**
 * Padding comes before the options that depend on it.
 * @type {Option[]}
 */
const OPTIONS = [
  { member: "hash", label: "Hash", fits: ({ key }) => mayBe(key, "rsa", "ecdsa"),
    choices: ({ key, catalogue }) => (key?.hashes?.length ? key.hashes : catalogue.hashes)
      .filter((hash) => hash !== "sha1" || !key || key.allow_sha1) },
  { member: "padding", label: "Padding", fits: ({ key }) => mayBe(key, "rsa"),
    choices: ({ key, catalogue }) => key?.paddings ?? catalogue.paddings },
  { member: "salt_length", label: "Salt length", placeholder: "bytes, hash, max", read: numberIfDigits,
    fits: ({ key }) => mayBe(key, "rsa") && ["pss", "iso9796-2"].includes(paddingOf(key)) },
  { member: "trailer", label: "Trailer", fits: ({ key }) => recoversMessage(key),
    choices: () => ["implicit", "explicit"] },
  { member: "encoding", label: "Encoding", fits: ({ key }) => mayBe(key, "ecdsa"),
    choices: () => ["der", "raw"] },
  { member: "low_s", label: "Low s", fits: ({ key }) => mayBe(key, "ecdsa"), ...FLAG },
  { member: "deterministic", label: "Deterministic", ...FLAG,
    fits: ({ key, mode }) => mode === "sign" && mayBe(key, "ecdsa") },
  { member: "context", label: "Context, as text", placeholder: "none",
    fits: ({ key }) => mayBe(key, "ml-dsa"), read: (text) => toBase64(new TextEncoder().encode(text)) },
  { member: "version", label: "Version", placeholder: "default", read: numberIfDigits,
    fits: ({ key }) => !key || key.versions.length > 1 },
];

for (const { member, label, choices, placeholder = "" } of OPTIONS) {
  const id = `option-${member}`;
  const control = choices ? html("select", { id }) : html("input", { id, placeholder, spellcheck: "false" });
  controls.set(member, control);
  find("#options", HTMLElement).append(html("label", {}, label, control));
}

/**
 * Shows the options that fit, and reads those that are set.
 * @param {Setting} setting
 * @returns {Members}
 */
export function settleOptions(setting) {
  /** @type {Members} */
  const members = {};
  for (const { member, fits, choices, read = String } of OPTIONS) {
    const control = controls.get(member);
    if (!control?.parentElement) continue;
    if (choices && control instanceof HTMLSelectElement) offer(control, [["", "default"], ...choices(setting)]);
    control.parentElement.hidden = !fits(setting);
    if (fits(setting) && control.value !== "") members[member] = read(control.value);
  }
  return members;
}

/** @param {Members} members A null one goes back to its default. */
export function setOptions(members) {
  for (const [member, value] of Object.entries(members)) {
    const control = controls.get(member);
    if (control) control.value = String(value ?? "");
  }
}

export function resetOptions() {
  for (const control of controls.values()) control.value = "";
}
