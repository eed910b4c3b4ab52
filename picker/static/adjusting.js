// @ts-check
// Sliders for the selection. They show the first photo's values and move all by as much, so each keeps its own cast.
import { button, node } from "./dom.js";
import { setAll } from "./edits.js";
import { inTurn } from "./queue.js";
import { SLIDER_NAMES, SLIDERS } from "./recipes.js";
import { shoot } from "./shoot.js";
import { Sliders, within } from "./sliders.js";

/**
 * @typedef {import("./recipes.js").Recipe} Recipe
 * @typedef {import("./words.js").Entry} Entry
 */

const SAVE_AFTER_MS = 400;
/** @type {{entries: Entry[], moves: Recipe} | null} */
let unsaved = null;
/** @type {Recipe} */
let shown = {};
let saving = 0;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

/** @returns {Entry[]} */
const adjustable = () => shoot.selection.filter(({ state }) => state !== "failed");

/** Among such photos, one that was left as shot stays so when Strength moves. @param {Entry} entry */
const isCorrected = ({ recipe }) => recipe.strength !== 0;

const sliders = new Sliders(node("all-sliders"), "all-", {
  change(name, value) {
    unsaved ??= { entries: adjustable(), moves: {} };
    unsaved.moves[name] = (unsaved.moves[name] ?? 0) + value - (shown[name] ?? SLIDERS[name]);
    sliders.show((shown = { ...shown, [name]: value }));
    clearTimeout(timer);
    if (!sliders.isHeld) timer = setTimeout(flushAdjustment, SAVE_AFTER_MS);
  },
  release: flushAdjustment,
});

export function flushAdjustment() {
  clearTimeout(timer);
  if (!unsaved) return;
  const { entries, moves } = unsaved;
  unsaved = null;
  saving += 1;
  const isAnyCorrected = entries.some(isCorrected);
  /** @param {Entry} entry */
  const adjusted = (entry) => moved(entry.recipe, isAnyCorrected && !isCorrected(entry) ? { ...moves, strength: 0 } : moves);
  inTurn(() => setAll(entries, "adjusted", adjusted)).then(() => {
    saving -= 1;
    follow();
  });
}

/** @param {Recipe} recipe @param {Recipe} moves */
function moved(recipe, moves) {
  const result = { ...recipe };
  for (const name of SLIDER_NAMES) result[name] = within(name, (recipe[name] ?? SLIDERS[name]) + (moves[name] ?? 0));
  return result;
}

function follow() {
  const first = adjustable().find(isCorrected) ?? adjustable()[0];
  node("all-sliders").hidden = !first || button("adjust").getAttribute("aria-expanded") !== "true";
  if (first && !unsaved && !saving) sliders.show((shown = first.recipe));
}

button("adjust").addEventListener("click", () => {
  button("adjust").setAttribute("aria-expanded", String(node("all-sliders").hidden));
  follow();
});
shoot.addEventListener("change", follow);
