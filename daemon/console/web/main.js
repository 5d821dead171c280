/** Asks for the token, and then shows the view that the address names. */
import { Refusal, ask, useToken } from "./api.js";
import { loadCatalogue } from "./catalogue.js";
import { setUpCopying } from "./clipboard.js";
import { find, markCurrent } from "./dom.js";
import { setUpExplain } from "./explain.js";
import { onSubmit } from "./forms.js";
import { loadKeys } from "./keyring.js";
import { setUpKeys } from "./keys.js";
import { setMode, setUpSigning } from "./signing.js";

/** @type {Record<string, string>} */
const SECTIONS = { "#keys": "keys", "#sign": "signing", "#verify": "signing", "#explain": "explain" };

function showView() {
  const address = location.hash in SECTIONS ? location.hash : "#keys";
  const shown = SECTIONS[address];

  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== shown;
  for (const link of document.querySelectorAll("nav a")) {
    markCurrent(link, link.getAttribute("href") === address && "page");
  }
  if (shown === "signing") setMode(address.slice(1));
  document.title = `${find("nav [aria-current]", HTMLElement).textContent} · Sealwax`;
  find(`#${shown} h1`, HTMLElement).focus();
}

/** @returns {Promise<void>} */
async function enter() {
  const field = find("#token", HTMLInputElement);

  useToken(field.value.trim());
  const [catalogue] = await Promise.all([loadCatalogue(), loadKeys()]).catch((error) => {
    useToken("");
    throw error instanceof Refusal && error.status === 401
      ? new Error("The daemon does not know this token, or it has expired.")
      : error;
  });
  field.value = "";
  setUpKeys(catalogue);
  setUpSigning(catalogue);
  setUpExplain(catalogue);
  find("#nav", HTMLElement).hidden = find("#forget", HTMLElement).hidden = false;
  addEventListener("hashchange", showView);
  showView();
}

/** @returns {Promise<void>} */
async function showRelease() {
  const footer = find("#release", HTMLElement);
  try {
    /** @type {{version: string, backend: string}} */
    const { version, backend } = await ask({ path: "v1/health" });
    footer.textContent = `Sealwax ${version} · ${backend} back end`;
  } catch (error) {
    footer.textContent = error instanceof Error ? error.message : "";
  }
}

onSubmit(find("#gate-form", HTMLFormElement), enter);

// A fresh page holds neither the token nor anything that was fetched with it.
find("#forget", HTMLElement).addEventListener("click", () => location.reload());
addEventListener("pagehide", () => useToken(""));
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

setUpCopying();
showRelease();
