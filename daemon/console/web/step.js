/** One step of an explanation: its number, its coloured fields and its table. */
import { counted, html } from "./dom.js";
import { bytesInRadix, groupsOf, inRadix } from "./encoding.js";

/** @typedef {import("./types.js").Field} Field */

/**
 * A field's colour follows its role, so that the hash looks the same in every padding.
 * @type {Record<string, string>}
 */
const HUES = {
  padding: "filler", zeros: "filler", masked_data: "filler",
  separator: "border", one: "border", trailer: "border",
  digest_info: "label", length: "label", salt: "label", y: "label", s: "label",
  hash: "hash", h: "hash",
  message: "message", x: "message", r: "message",
};

/** Steps that are a run of bytes, and mean nothing as one number. */
const MESSAGES = ["message", "recovered_message", "remainder"];

/** @type {(field: Field) => string} */
const classOf = ({ name }) => `field hue-${HUES[name] ?? "frame"}`;

/** @type {(name: string) => string} */
const spoken = (name) => name.replaceAll("_", " ");

/** @type {(groups: string[]) => HTMLElement} */
const valueElement = (groups) => html("p", { class: "value" }, groups.join(" ") || "(empty)");

/**
 * @param {string} hex
 * @param {number} radix
 * @param {number} bits
 * @returns {HTMLElement}
 */
export function numberElement(hex, radix, bits) {
  return valueElement(groupsOf(inRadix(hex, radix, bits), radix));
}

/**
 * @param {string} hex
 * @param {Field[]} fields
 * @param {number} radix
 * @returns {HTMLElement[]}
 */
function fieldElements(hex, fields, radix) {
  const bytes = bytesInRadix(hex, radix);
  const runs = fields.flatMap((field) => [
    html("span", { class: classOf(field), title: spoken(field.name) },
      bytes.slice(field.offset, field.offset + field.length).join(" ")),
    " ",
  ]);
  const legend = fields.flatMap((field) => [
    html("dt", { class: classOf(field) }, spoken(field.name)),
    html("dd", {}, `${field.about} (${counted(field.length, "byte")})`),
  ]);
  return [html("p", { class: "value" }, ...runs), html("dl", { class: "legend" }, ...legend)];
}

/**
 * Built when first opened: a long message has 65 tables of 80 rows.
 * @param {import("./types.js").Table} table
 * @param {number} radix
 * @param {number} bits The width of its numbers, if they have one.
 * @returns {HTMLElement}
 */
function tableElement({ columns, rows }, radix, bits) {
  const title = `Show the ${counted(rows.length, "step")}`;
  const details = html("details", {}, html("summary", {}, title));
  details.addEventListener("toggle", () => details.append(
    html("div", { class: "scroll", tabindex: 0, role: "group", "aria-label": "Table of steps" },
      html("table", {},
        html("thead", {}, html("tr", {}, ...["#", ...columns].map((name) => html("th", { scope: "col" }, name)))),
        html("tbody", {}, ...rows.map((row, index) => html("tr", {},
          html("th", { scope: "row" }, String(index + 1)),
          ...row.map((cell) => html("td", {}, inRadix(cell, radix, bits))))))))), { once: true });
  return details;
}

/**
 * @param {string} name
 * @param {string} size
 * @param {...import("./dom.js").Child} content
 * @returns {HTMLElement}
 */
export function stepFrame(name, size, ...content) {
  return html("article", { class: "step", "data-step": name },
    html("header", {}, html("h2", {}, spoken(name)), html("p", { class: "hint" }, size)),
    html("div", { class: "stack" }, ...content));
}

/**
 * @param {import("./types.js").Step} step
 * @param {number} radix
 * @returns {HTMLElement}
 */
export function stepElement({ name, about, hex, bits, fields = [], table }, radix) {
  const whole = MESSAGES.includes(name) ? valueElement(bytesInRadix(hex, radix)) : numberElement(hex, radix, bits);

  // Decimal digits do not line up with bytes, so there a block is shown whole as well.
  return stepFrame(name, counted(bits, "bit"),
    html("p", {}, about),
    (fields.length === 0 || radix === 10) && whole,
    fields.length > 0 && radix === 10 && html("p", { class: "hint" }, "Byte by byte:"),
    ...(fields.length > 0 ? fieldElements(hex, fields, radix) : []),
    table && tableElement(table, radix, name.startsWith("sha1_") ? 32 : 0));
}
