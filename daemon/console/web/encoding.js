/** Bytes and numbers as text. */

/**
 * @param {Uint8Array} bytes
 * @returns {string}
 */
export function toBase64(bytes) {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

/**
 * @param {string} text
 * @returns {Uint8Array<ArrayBuffer>}
 */
export function fromBase64(text) {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

/**
 * @param {Uint8Array} bytes
 * @returns {string | undefined} Undefined unless they are UTF-8.
 */
export function toText(bytes) {
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/**
 * @param {string} hex
 * @param {number} radix 2, 10 or 16.
 * @param {number} [bits] In binary, zeros fill up to this width.
 * @returns {string}
 */
export function inRadix(hex, radix, bits = 0) {
  if (radix === 16 || hex === "") return hex;
  return BigInt(`0x${hex}`).toString(radix).padStart(radix === 2 ? bits : 0, "0");
}

/**
 * Groups are counted from the right, so that each keeps its place value.
 * @param {string} digits
 * @param {number} radix
 * @returns {string[]}
 */
export function groupsOf(digits, radix) {
  const size = radix === 10 ? 6 : 8;
  const groups = [];
  for (let end = digits.length; end > 0; end -= size) {
    groups.push(digits.slice(Math.max(0, end - size), end));
  }
  return groups.reverse();
}

/**
 * @param {string} hex
 * @param {number} radix
 * @returns {string[]} Each byte at a fixed width.
 */
export function bytesInRadix(hex, radix) {
  const width = (255).toString(radix).length;
  return (hex.match(/../g) ?? []).map((byte) => parseInt(byte, 16).toString(radix).padStart(width, "0"));
}
