/** The view that signs and verifies: one form in two modes. */
import { ask, keyPath } from "./api.js";
import { curlCommand } from "./curl.js";
import { find, offer } from "./dom.js";
import { messageFile, onPick, readSignature, setUpMessageFile } from "./files.js";
import { alertIn, attempt, onSubmit } from "./forms.js";
import { keyring, watchKeys } from "./keyring.js";
import { recoversMessage, resetOptions, setOptions, settleOptions } from "./options.js";
import { clearOutcome, showSignature, showVerdict } from "./outcome.js";

/** @typedef {import("./types.js").Call} Call */

const form = find("#signing-form", HTMLFormElement);
const keyChoice = find("#signing-key", HTMLSelectElement);
const typedName = find("#signing-name", HTMLInputElement);
const text = find("#text", HTMLTextAreaElement);
const signature = find("#signature", HTMLTextAreaElement);
const remainder = find("#remainder", HTMLTextAreaElement);

let mode = "sign";
/** @type {import("./types.js").Catalogue} */
let catalogue;
/** @type {Call} What the form now stands for. A new object after each change. */
let call;

const keyName = () => keyChoice.value || typedName.value.trim();

/** Follows a change in the form. An outcome never stays beside inputs that it was not for. */
function update() {
  const key = keyring.keys.find(({ name }) => name === keyName());
  const options = settleOptions({ key, mode, catalogue });
  const recovering = mode === "verify" && recoversMessage(key);
  const file = recovering ? undefined : messageFile();
  /** @type {import("./types.js").Members} */
  const input = recovering ? { remainder: remainder.value } : file ? {} : { text: text.value };
  /** @type {import("./types.js").Members} */
  const claim = mode === "verify" ? { signature: signature.value.trim(), explain: true } : {};

  call = { path: keyPath(keyName() || "KEY", mode), members: { ...input, ...options, ...claim }, file };
  find("#named-key", HTMLElement).hidden = keyChoice.value !== "";
  find("#message", HTMLElement).hidden = recovering;
  find("#remainder-field", HTMLElement).hidden = !recovering;
  find("#curl", HTMLElement).textContent = curlCommand(call);
  alertIn(form, "");
  clearOutcome(mode);
}

/** @param {import("./types.js").Signed} signed */
function verifySigned(signed) {
  signature.value = signed.signature;
  remainder.value = signed.remainder ?? "";
  // Of a key that the token may not read, only the reply says that it recovers messages.
  if (signed.remainder !== undefined) setOptions({ padding: signed.padding });
  addEventListener("hashchange", () => form.requestSubmit(), { once: true });
  location.hash = "verify";
}

/** @param {import("./types.js").Members} members */
function retryWith(members) {
  setOptions(members);
  update();
  form.requestSubmit();
}

/** @returns {Promise<void>} */
async function submit() {
  const sent = call;
  if (!keyName()) throw new Error("Choose a key, or give its name.");
  clearOutcome(mode);
  if (mode === "sign") {
    /** @type {import("./types.js").Signed} */
    const signed = await ask(sent);
    if (sent === call) showSignature(signed, `${sent.file?.name ?? "message"}.sig`, () => verifySigned(signed));
  } else {
    /** @type {import("./types.js").Verdict} */
    const reply = await ask(sent);
    if (sent === call) showVerdict(reply, keyName(), retryWith);
  }
}

/** @param {string} name */
export function chooseKey(name) {
  keyChoice.value = name;
  resetOptions();
  update();
}

/** @param {string} chosen "sign" or "verify". */
export function setMode(chosen) {
  mode = chosen;
  for (const element of document.querySelectorAll("[data-mode]")) {
    element.toggleAttribute("hidden", element.getAttribute("data-mode") !== mode);
  }
  update();
}

function offerKeys() {
  const byName = keyChoice.value === "" && typedName.value !== "";
  /** @type {[string, string][]} */
  const listed = keyring.keys.map(({ name, type }) => [name, `${name} (${type})`]);
  offer(keyChoice, [...listed, ["", "Another key, by name"]]);
  if (keyChoice.value === "" && !byName) keyChoice.selectedIndex = 0;
  update();
}

/** @param {import("./types.js").Catalogue} offered */
export function setUpSigning(offered) {
  catalogue = offered;
  // A list reports its choice by "change" in every browser; a text field reports by "input".
  form.addEventListener("input", ({ target }) => target instanceof HTMLSelectElement || update());
  form.addEventListener("change", ({ target }) => {
    if (target === keyChoice) resetOptions();
    if (target instanceof HTMLSelectElement) update();
  });
  onSubmit(form, submit);
  onPick("#choose-signature", "#signature-file", (file) => attempt(form, async () => {
    signature.value = await readSignature(file);
    update();
  }));
  setUpMessageFile(update);
  watchKeys(offerKeys);
}
