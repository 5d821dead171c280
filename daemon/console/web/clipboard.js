/** Buttons with data-copy="ID" copy the text of that element. */
import { find } from "./dom.js";

const CONFIRMATION_MS = 1500;

/**
 * @param {HTMLElement} source
 * @returns {Promise<boolean>}
 */
async function copy(source) {
  try {
    await navigator.clipboard.writeText(source.textContent ?? "");
    return true;
  } catch {
    // Over plain HTTP there is no clipboard interface. The selection stays for the user's own copy.
    getSelection()?.selectAllChildren(source);
    return document.execCommand("copy");
  }
}

export function setUpCopying() {
  document.addEventListener("click", async ({ target }) => {
    if (!(target instanceof HTMLButtonElement) || !target.dataset.copy) return;
    const source = find(`#${target.dataset.copy}`, HTMLElement);
    if (!source.textContent) return;
    target.textContent = (await copy(source)) ? "Copied" : "Selected";
    setTimeout(() => (target.textContent = "Copy"), CONFIRMATION_MS);
  });
}
