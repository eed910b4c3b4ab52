// @ts-check
// The choices for a photo that has no pick, each with a small preview.
import { coalesced } from "./api.js";
import { node } from "./dom.js";
import { previewOf } from "./loader.js";
import { showBlob } from "./page.js";
import { inEffect, isAsShot, isAuto, isFitted, onAuto } from "./recipes.js";
import { shoot } from "./shoot.js";

/** @typedef {import("./recipes.js").Recipe} Recipe */

const buttons = [...node("autos").querySelectorAll("button")];

/** @param {HTMLElement} button @returns {Recipe} */
function choiceOf({ dataset: { model, caution } }) {
  if (!model) return { strength: 0 };
  if (caution) return { model, caution: Number(caution) };
  return { model, caution: shoot.caution === 0 ? "auto" : undefined };
}

/** @param {HTMLElement} button @param {Recipe} recipe */
function isChosen({ dataset: { model, caution } }, recipe) {
  if (!model || isAsShot(recipe)) return !model && isAsShot(recipe);
  const isInFull = (recipe.caution ?? shoot.caution) === 0;
  return isAuto(recipe) && !isFitted(recipe) && model === (recipe.model ?? shoot.facts?.model) && isInFull === Boolean(caution);
}

export class Autos {
  /** @type {string | null} */
  #id = null;

  /** @param {(change: (recipe: Recipe) => Recipe) => void} choose */
  constructor(choose) {
    for (const button of buttons) {
      const applied = (/** @type {Recipe} */ recipe) => ({ ...inEffect(onAuto(recipe)), ...choiceOf(button) });
      button.addEventListener("click", () => choose(button.dataset.model ? applied : () => choiceOf(button)));
    }
  }

  /** @param {Recipe | null} recipe Null if none of them is what the photo shows. */
  mark(recipe) {
    for (const button of buttons) button.setAttribute("aria-pressed", String(recipe !== null && isChosen(button, recipe)));
  }

  /** @param {string | null} id */
  preview(id) {
    if (id === this.#id) return;
    this.#id = id;
    for (const button of buttons) showBlob(button.firstChild, null);
    this.#load();
  }

  #load = coalesced(async () => {
    const id = this.#id;
    for (const button of buttons) {
      if (!id || id !== this.#id) return;
      const preview = await previewOf(id, choiceOf(button), { side: 320 }).catch(() => null);
      if (id === this.#id) showBlob(button.firstChild, preview?.picture);
    }
  });
}
