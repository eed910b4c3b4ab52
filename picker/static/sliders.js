// @ts-check
// Strength, warmth and tint, each as a slider and as a number to type.
import { KEYS } from "./keys.js";
import { element } from "./page.js";
import { SLIDER_NAMES, SLIDERS } from "./recipes.js";

/** @typedef {import("./recipes.js").Slider} Slider */

const RANGES = Object.fromEntries(SLIDER_NAMES.map((name) => [name, KEYS[name].limits]));

/** @param {Slider} name @param {number} value */
export const within = (name, value) => Math.round(100 * Math.max(RANGES[name][0], Math.min(RANGES[name][1], value))) / 100;

export class Sliders {
  isHeld = false;
  /** @type {Map<Slider, HTMLInputElement[]>} */
  #fields = new Map();

  /**
   * @param {HTMLElement} home
   * @param {string} prefix For the ids.
   * @param {{change: (name: Slider, value: number) => void, release: () => void}} on
   */
  constructor(home, prefix, on) {
    for (const name of SLIDER_NAMES) {
      const [title, [min, max]] = [name[0].toUpperCase() + name.slice(1), RANGES[name]];
      const range = Object.assign(document.createElement("input"), { type: "range", id: prefix + name, min, max, step: 0.01 });
      const typed = Object.assign(document.createElement("input"), { type: "text", id: `${range.id}-value`, autocomplete: "off" });
      const label = Object.assign(element("label", "", title), { htmlFor: range.id });
      typed.setAttribute("aria-label", `${title}, from ${min} to ${max}`);
      home.append(element("div", `slider ${name}`, label, range, typed));
      this.#fields.set(name, [range, typed]);
      range.addEventListener("pointerdown", () => (this.isHeld = true));
      range.addEventListener("input", () => on.change(name, range.valueAsNumber));
      range.addEventListener("dblclick", () => on.change(name, SLIDERS[name]));
      typed.addEventListener("focus", () => typed.select());
      typed.addEventListener("change", () => {
        const value = Number(typed.value.replace(",", ".").replace("−", "-"));
        const isNumber = typed.value.trim() !== "" && Number.isFinite(value);
        typed.value = (isNumber ? within(name, value) : range.valueAsNumber).toFixed(2);
        if (isNumber) on.change(name, within(name, value));
      });
    }
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => {
        if (!this.isHeld) return;
        this.isHeld = false;
        on.release();
      });
    }
  }

  /** @param {import("./recipes.js").Recipe} recipe */
  show(recipe) {
    for (const [name, [range, typed]] of this.#fields) {
      const value = recipe[name] ?? SLIDERS[name];
      range.value = String(value);
      if (typed !== document.activeElement) typed.value = value.toFixed(2);
    }
  }
}
