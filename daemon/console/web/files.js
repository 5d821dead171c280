/** Files for the signing view: a message that is dropped or chosen, and a signature. */
import { counted, find } from "./dom.js";
import { toBase64 } from "./encoding.js";

const SIGNATURE_FILE_MAX = 16384;

/** @type {File | undefined} */
let chosen;

/** @returns {File | undefined} */
export function messageFile() {
  return chosen;
}

/**
 * @param {string} button
 * @param {string} picker
 * @param {(file: File) => void} take
 */
export function onPick(button, picker, take) {
  const input = find(picker, HTMLInputElement);
  find(button, HTMLElement).addEventListener("click", () => input.click());
  input.addEventListener("change", () => {
    if (input.files?.length) take(input.files[0]);
    input.value = ""; // so that the same file can be chosen again
  });
}

/**
 * @param {File} file The signature's bytes, or their base64.
 * @returns {Promise<string>} Base64.
 */
export async function readSignature(file) {
  if (file.size > SIGNATURE_FILE_MAX) throw new Error(`${file.name} is too large to be a signature.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  const text = new TextDecoder(isUtf16 ? "utf-16le" : "utf-8").decode(bytes);
  return /^[\w+/=\s-]+$/.test(text) ? text.trim() : toBase64(bytes);
}

/** @param {() => void} changed */
export function setUpMessageFile(changed) {
  const view = find("#signing", HTMLElement);

  /** @param {File | undefined} file */
  function choose(file) {
    chosen = file;
    find("#file-name", HTMLElement).textContent =
      file ? `${file.name} (${counted(file.size, "byte")})` : "Or drop a file here";
    find(".drop", HTMLElement).classList.toggle("filled", Boolean(file));
    find("#text-field", HTMLElement).hidden = Boolean(file);
    find("#remove-file", HTMLElement).hidden = !file;
    changed();
  }

  onPick("#choose-file", "#file", choose);
  find("#remove-file", HTMLElement).addEventListener("click", () => {
    choose(undefined);
    find("#text", HTMLElement).focus();
  });

  // In every view, or the browser would open a dropped file in the page's place.
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    document.addEventListener(type, (event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      view.classList.toggle("dragging", type === "dragover");
      if (type === "drop" && !view.hidden) choose(event.dataTransfer.files[0]);
    });
  }
  choose(undefined);
}
