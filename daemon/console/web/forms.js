/** Running a form's work: one piece at a time, with any failure shown in the form. */
import { find } from "./dom.js";

/**
 * @param {HTMLFormElement} form
 * @param {string} text Empty to clear it.
 */
export function alertIn(form, text) {
  find(".alert", HTMLElement, form).textContent = text;
}

/**
 * @param {HTMLFormElement} form
 * @param {() => Promise<void>} work
 * @returns {Promise<void>}
 */
export async function attempt(form, work) {
  // Not `disabled`, which would take the keyboard's focus away.
  if (form.hasAttribute("aria-busy")) return;
  form.setAttribute("aria-busy", "true");
  alertIn(form, "");
  try {
    await work();
  } catch (error) {
    alertIn(form, error instanceof Error ? error.message : String(error));
  } finally {
    form.removeAttribute("aria-busy");
  }
}

/**
 * @param {HTMLFormElement} form
 * @param {() => Promise<void>} work
 */
export function onSubmit(form, work) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(form, work);
  });
}
