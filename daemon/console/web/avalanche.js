/** The picture of how many bits of a hash flip when its message changes a little. */
import { ask } from "./api.js";
import { counted, fill, html, svg } from "./dom.js";
import { inRadix } from "./encoding.js";
import { onSubmit } from "./forms.js";
import { numberElement, stepFrame } from "./step.js";

/** @typedef {import("./types.js").Explanation} Explanation */
/** @typedef {{hash: string, digest: string, otherText: string, otherDigest: string}} Comparison */

const COLUMNS = 32;

/** @type {(explanation: Explanation) => string} */
const digestIn = ({ steps }) => steps.find(({ name }) => name === "hash")?.hex ?? "";

/**
 * The daemon hashes, since a browser lacks SHA-3 and, over plain HTTP, every hash. A P-256 walk is
 * the cheapest.
 * @param {string} text
 * @param {string} hash
 * @returns {Promise<string>}
 */
async function digestOf(text, hash) {
  return digestIn(await ask({ path: "v1/explain", members: { text, hash, type: "ecdsa-p256" } }));
}

/**
 * @param {string} text
 * @returns {string} With another last character.
 */
function altered(text) {
  return [...text].slice(0, -1).join("") + (text.endsWith("!") ? "?" : "!");
}

/**
 * @param {Explanation} explanation
 * @param {string} text Its message.
 * @param {string} hash Its hash function.
 * @param {string} [otherText]
 * @returns {Promise<Comparison>}
 */
export async function compare(explanation, text, hash, otherText = altered(text)) {
  return { hash, digest: digestIn(explanation), otherText, otherDigest: await digestOf(otherText, hash) };
}

/**
 * @param {boolean[]} bits
 * @param {string} caption
 * @param {string} [kind]
 * @returns {HTMLElement}
 */
function grid(bits, caption, kind = "") {
  const cells = bits.map((set, index) => svg("circle", {
    cx: (index % COLUMNS) + 0.5, cy: Math.floor(index / COLUMNS) + 0.5, r: set ? 0.42 : 0.26,
    class: set ? "set" : "",
  }));
  return html("figure", { class: kind },
    svg("svg", { viewBox: `0 0 ${COLUMNS} ${bits.length / COLUMNS}`, "aria-hidden": "true" }, ...cells),
    html("figcaption", {}, caption));
}

/**
 * @param {Comparison} comparison
 * @param {number} radix
 * @returns {HTMLElement}
 */
export function avalancheStep(comparison, radix) {
  const width = 4 * comparison.digest.length;
  /** @type {(hex: string) => boolean[]} */
  const bitsOf = (hex) => [...inRadix(hex, 2, width)].map((digit) => digit === "1");
  const input = html("input", { id: "other-text", value: comparison.otherText, spellcheck: "false" });
  const picture = html("div", { class: "stack", "aria-live": "polite" });
  const form = html("form", { class: "stack", autocomplete: "off" },
    html("div", { class: "row" },
      html("label", { class: "wide" }, "The changed message", input), html("button", {}, "Compare")),
    html("p", { class: "alert", role: "alert" }));

  function draw() {
    const [before, after] = [bitsOf(comparison.digest), bitsOf(comparison.otherDigest)];
    const flips = before.map((bit, index) => bit !== after[index]);
    fill(picture,
      numberElement(comparison.otherDigest, radix, width),
      html("div", { class: "avalanche" },
        grid(before, "The message’s hash"),
        grid(after, "The changed message’s hash"),
        grid(flips, `${flips.filter(Boolean).length} of ${width} bits flipped`, "flips")));
  }

  onSubmit(form, async () => {
    const otherText = input.value;
    Object.assign(comparison, { otherText, otherDigest: await digestOf(otherText, comparison.hash) });
    draw();
  });
  draw();
  return stepFrame("avalanche", counted(width, "bit"),
    html("p", {}, "Change one character, and about half of the hash’s bits flip."), form, picture);
}
