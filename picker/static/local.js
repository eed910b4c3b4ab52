// @ts-check
// The checkbox "Even out mixed light", which shows and sets a recipe's `local`.
import { byId } from "./dom.js";
import { isAuto, isFitted } from "./recipes.js";
import { shoot } from "./shoot.js";

/** @typedef {import("./recipes.js").Recipe} Recipe */

const MODEL_WITH_MAP = "local-gray-world";
const box = byId("local", HTMLInputElement);

/** @param {Recipe} recipe */
const hasSeveralLights = ({ lights }) => (lights?.length ?? 0) > 1;

/** Whether anything could be evened out: by the model's map, or between picked lights. @param {Recipe} recipe */
function isOnOffer(recipe) {
  if (hasSeveralLights(recipe)) return true;
  return recipe.model ? recipe.model === MODEL_WITH_MAP : Boolean(shoot.facts?.has_map);
}

/** As `Recipe.has_map` decides it. @param {Recipe} recipe */
function isEvenedOut(recipe) {
  if (typeof recipe.local === "boolean") return recipe.local;
  if (hasSeveralLights(recipe)) return true;
  const isAsAuto = recipe.local === "auto" || (isAuto(recipe) && !isFitted(recipe));
  return isAsAuto && Boolean(shoot.facts?.local);
}

export class LocalSwitch {
  /** @param {(change: (recipe: Recipe) => Recipe) => void} edit */
  constructor(edit) {
    box.addEventListener("change", () => edit((recipe) => ({ ...recipe, local: box.checked })));
  }

  /** @param {Recipe} recipe */
  show(recipe) {
    box.disabled = !isOnOffer(recipe);
    box.checked = isOnOffer(recipe) && isEvenedOut(recipe);
  }
}
