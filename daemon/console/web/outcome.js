/** The result of signing or verifying, as the user sees it. */
import { button, fill, find, html, svg } from "./dom.js";
import { fromBase64, toText } from "./encoding.js";

/** @typedef {import("./types.js").Members} Members */

const panel = find("#outcome", HTMLElement);

/**
 * @param {"signed" | "valid" | "broken"} kind
 * @param {string} title
 * @param {string} sentence
 * @returns {HTMLElement}
 */
export function verdict(kind, title, sentence) {
  return html("div", { class: "verdict" },
    svg("svg", { class: `seal ${kind}`, viewBox: "0 0 100 100", "aria-hidden": "true" },
      svg("use", { href: kind === "signed" ? "#seal" : `#seal-${kind}` })),
    html("div", {}, html("h2", {}, title), html("p", {}, sentence)));
}

/**
 * @param {Members} members
 * @returns {string[]}
 */
function described(members) {
  return Object.entries(members).map(([name, value]) => `${name}: ${value ?? "default"}`);
}

/**
 * @param {string} label
 * @param {string} id
 * @param {string} text
 * @returns {HTMLElement}
 */
function labelled(label, id, text) {
  return html("div", {}, html("p", { class: "hint" }, label), html("pre", { id, class: "value", tabindex: 0 }, text));
}

/**
 * @param {string} name
 * @param {string} base64
 */
function download(name, base64) {
  const href = URL.createObjectURL(new Blob([fromBase64(base64)], { type: "application/octet-stream" }));
  html("a", { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** @param {...import("./dom.js").Child} children */
function reveal(...children) {
  fill(panel, ...children);
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}

/** @param {string} mode */
export function clearOutcome(mode) {
  fill(panel, html("p", { class: "empty" }, `The ${mode === "sign" ? "signature" : "verdict"} will appear here.`));
}

/**
 * @param {import("./types.js").Signed} signed
 * @param {string} fileName For the download.
 * @param {() => void} verify
 */
export function showSignature({ key, version, signature, remainder, ...applied }, fileName, verify) {
  reveal(
    verdict("signed", "Signed", `By version ${version} of ${key}.`),
    Object.keys(applied).length > 0 &&
      html("div", { class: "tags" }, ...described(applied).map((tag) => html("span", { class: "tag" }, tag))),
    labelled("Signature, in base64", "signed", signature),
    remainder && labelled("Remainder, in base64", "signed-remainder", remainder),
    html("div", { class: "buttons" },
      html("button", { type: "button", "data-copy": "signed" }, "Copy"),
      button("Download", () => download(fileName, signature), { id: "download" }),
      button("Verify it", verify, { id: "verify-it" })));
}

/**
 * @param {string} base64
 * @returns {HTMLElement}
 */
function recoveredMessage(base64) {
  const text = toText(fromBase64(base64));
  return labelled(`Recovered message${text === undefined ? ", in base64" : ""}`, "recovered", text ?? base64);
}

/**
 * @param {import("./types.js").Verdict} reply
 * @param {string} keyName
 * @param {(members: Members) => void} retry
 */
export function showVerdict({ valid, version, message, reason, detail, would_verify_with: fix }, keyName, retry) {
  if (valid) {
    reveal(verdict("valid", "Valid", `Version ${version} of ${keyName} signed this message.`),
      message !== undefined && recoveredMessage(message));
    return;
  }
  reveal(
    verdict("broken", "Not valid", `It does not verify with ${keyName}.`),
    reason && html("div", { class: "diagnosis" }, html("code", {}, reason), html("p", {}, detail)),
    fix && html("div", { class: "buttons" },
      button("Verify again with", () => retry(fix), { id: "retry", "aria-describedby": "fix" }),
      html("span", { id: "fix", class: "tags" },
        ...described(fix).map((tag) => html("span", { class: "tag" }, tag)))));
}
