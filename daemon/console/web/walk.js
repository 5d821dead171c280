/** Moving through an explanation, stage by stage. */
import { avalancheStep } from "./avalanche.js";
import { button, fill, find, html, markCurrent } from "./dom.js";
import { verdict } from "./outcome.js";
import { stepElement } from "./step.js";

/** @typedef {import("./types.js").Explanation} Explanation */
/** @typedef {import("./avalanche.js").Comparison} Comparison */

/** The picture stands for these. */
const PICTURED = ["altered_hash", "flipped_bits"];

const panel = find("#steps", HTMLElement);
const stageButtons = find("#stages", HTMLElement);

/** @type {(stage: string) => string} */
const titleOf = (stage) => stage[0].toUpperCase() + stage.slice(1);

/**
 * @param {Explanation} explanation
 * @param {Comparison} comparison
 * @param {string} stage
 */
function showStage({ steps, valid }, comparison, stage) {
  const radix = Number(find("#radix :checked", HTMLInputElement).value);
  panel.setAttribute("aria-label", titleOf(stage));
  fill(panel,
    ...steps.filter((step) => step.stage === stage && !PICTURED.includes(step.name))
      .map((step) => stepElement(step, radix)),
    stage === "hash" && avalancheStep(comparison, radix),
    stage === "verify" && (valid
      ? verdict("valid", "Valid", "The verifier needed only the public key.")
      : verdict("broken", "Not valid", "The verifier did not accept this signature.")));
}

export function hideWalk() {
  find("#walk", HTMLElement).hidden = true;
  find("#walk-empty", HTMLElement).hidden = false;
}

/**
 * @param {Explanation} explanation
 * @param {Comparison} comparison
 * @param {string} firstStage
 */
export function showWalk(explanation, comparison, firstStage) {
  const stages = [...new Set(explanation.steps.map(({ stage }) => stage))];
  let position = 0;

  /**
   * @param {string} selector
   * @param {number} target
   * @param {(title: string) => string} label
   */
  function pointTo(selector, target, label) {
    const control = find(selector, HTMLElement);
    control.hidden = !stages[target];
    if (control.hidden) return;
    control.textContent = label(titleOf(stages[target]));
    control.onclick = () => {
      go(target);
      panel.focus({ preventScroll: true });
      find(".stepper", HTMLElement).scrollIntoView();
    };
  }

  /** @param {number} target */
  function go(target) {
    position = target;
    [...stageButtons.children].forEach((each, index) => markCurrent(each, index === position && "step"));
    showStage(explanation, comparison, stages[position]);
    pointTo("#previous", position - 1, (title) => `← ${title}`);
    pointTo("#next", position + 1, (title) => `${title} →`);
  }

  fill(stageButtons, ...stages.map((stage, index) => {
    const control = button(titleOf(stage), () => go(index), { class: "quiet", "data-stage": stage });
    control.prepend(html("b", {}, String(index + 1)));
    return control;
  }));
  find("#radix", HTMLElement).onchange = () => {
    const wasOpen = [...panel.querySelectorAll("details")].map(({ open }) => open);
    go(position);
    panel.querySelectorAll("details").forEach((details, index) => (details.open = wasOpen[index]));
  };
  fill(find("#warnings ul", HTMLElement), ...explanation.warnings.map((warning) => html("li", {}, warning)));
  find("#warnings", HTMLElement).hidden = explanation.warnings.length === 0;
  find("#walk-empty", HTMLElement).hidden = true;
  find("#walk", HTMLElement).hidden = false;
  go(stages.indexOf(firstStage));
  find("[aria-current]", HTMLElement, stageButtons).focus({ preventScroll: true });
  if (panel.getBoundingClientRect().top > innerHeight) find("#walk", HTMLElement).scrollIntoView();
}
