/** The form that asks for a walk through a signature. */
import { ask } from "./api.js";
import { compare } from "./avalanche.js";
import { find, offer } from "./dom.js";
import { attempt, onSubmit } from "./forms.js";
import { PAPER, PAPER_HASHED } from "./paper.js";
import { hideWalk, showWalk } from "./walk.js";

const GIVEN_PRIMES = "primes";

const form = find("#explain-form", HTMLFormElement);
const type = find("#explain-type", HTMLSelectElement);
const fields = {
  text: find("#explain-text", HTMLInputElement),
  hash: find("#explain-hash", HTMLSelectElement),
  padding: find("#explain-padding", HTMLSelectElement),
  p: find("#explain-p", HTMLInputElement),
  q: find("#explain-q", HTMLInputElement),
  e: find("#explain-e", HTMLInputElement),
};

const isRsa = () => !type.value.startsWith("ecdsa-");

function showFittingFields() {
  find("#primes", HTMLElement).hidden = type.value !== GIVEN_PRIMES;
  find("#explain-padding-field", HTMLElement).hidden = !isRsa();
}

/**
 * @param {string} stage The one to open.
 * @param {string} [otherText] Whose hash to compare with the message's.
 * @returns {Promise<void>}
 */
async function explain(stage, otherText) {
  const [text, hash] = [fields.text.value, fields.hash.value];
  /** @type {import("./types.js").Members} */
  const members = type.value === GIVEN_PRIMES
    ? { text, hash, p: fields.p.value.trim(), q: fields.q.value.trim(), e: fields.e.value.trim() }
    : { text, hash, type: type.value };
  if (isRsa()) members.padding = fields.padding.value;

  hideWalk();
  find("#citation", HTMLElement).hidden = true;
  /** @type {import("./types.js").Explanation} */
  const explanation = await ask({ path: "v1/explain", members });
  showWalk(explanation, await compare(explanation, text, hash, otherText), stage);
}

/**
 * @param {string} text
 * @param {string} stage
 * @param {string} [otherText]
 */
function explainPaper(text, stage, otherText) {
  location.hash = "explain";
  attempt(form, async () => {
    /** @type {Record<string, string>} */
    const values = { ...PAPER, text };
    for (const [name, field] of Object.entries(fields)) field.value = values[name];
    type.value = GIVEN_PRIMES;
    showFittingFields();
    await explain(stage, otherText);
    find("#citation", HTMLElement).hidden = false;
    if (otherText) find("[data-step=hash]", HTMLElement).scrollIntoView();
  });
}

/** @param {import("./types.js").Catalogue} catalogue */
export function setUpExplain({ keyTypes, hashes, paddings }) {
  offer(type, [...keyTypes.filter((name) => /^(rsa|ecdsa)-/.test(name)), [GIVEN_PRIMES, "by p and q"]]);
  offer(fields.hash, hashes);
  offer(fields.padding, [...paddings, "textbook"]);
  fields.hash.value = "sha256";
  type.addEventListener("change", showFittingFields);
  onSubmit(form, () => explain("key"));
  for (const element of document.querySelectorAll(".paper")) {
    element.addEventListener("click", () => explainPaper(PAPER.text, "key"));
  }
  find("#paper-hashes", HTMLElement).addEventListener("click", () =>
    explainPaper(PAPER_HASHED[0], "hash", PAPER_HASHED[1]));
}
