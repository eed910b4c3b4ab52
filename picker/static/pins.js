// @ts-check
// A pin for each light: on the photo, where it can be dragged, and in the panel, where it can be shown and removed.
import { call, coalesced } from "./api.js";
import { button, image, newButton, node } from "./dom.js";
import { element, showBlob } from "./page.js";
import { asSidecar, boxesOf, MOST_LIGHTS, pinsOf, shifted, squaresIn, withPins } from "./recipes.js";

/**
 * @typedef {import("./recipes.js").Recipe} Recipe
 * @typedef {import("./recipes.js").Pin} Pin
 * @typedef {import("./recipes.js").Point} Point
 */

/**
 * A frame around a box of the photo's pixels.
 * @param {import("./stage.js").Stage} stage @param {number[]} box @param {string} look @param {HTMLElement | ""} [handle]
 */
export function markerOn(stage, box, look, handle = "") {
  const marker = element("i", look, handle);
  const [across, down] = [(box[2] - box[0]) / 2, (box[3] - box[1]) / 2]; // it is drawn around its middle
  stage.lay(marker, [box[0] + across, box[1] + down, box[2] + across, box[3] + down]);
  return marker;
}

export class Pins {
  #active = 0;
  #isAdding = false;
  #showsArea = false;
  /** @type {{id: string, recipe: Recipe} | null} */
  #photo = null;
  #stage;
  #change;

  /** @param {import("./stage.js").Stage} stage @param {(recipe: Recipe) => void} change */
  constructor(stage, change) {
    this.#stage = stage;
    this.#change = change;
    button("add-light").addEventListener("click", () => this.arm());
  }

  get #pins() {
    return this.#photo ? pinsOf(this.#photo.recipe) : [];
  }

  get isAdding() {
    return this.#isAdding;
  }

  /** @returns {Point | undefined} */
  get lastPoint() {
    return this.#isAdding ? undefined : this.#pins[this.#active]?.points.at(-1);
  }

  /** @param {{id: string, recipe: Recipe} | null} photo */
  show(photo) {
    if (photo?.id !== this.#photo?.id) [this.#active, this.#isAdding, this.#showsArea] = [0, false, false];
    this.#photo = photo;
    const pins = this.#pins;
    this.#active = Math.max(0, Math.min(this.#active, pins.length - 1));
    this.#isAdding &&= pins.length > 0;
    button("add-light").disabled = !pins.length || pins.length >= MOST_LIGHTS;
    button("add-light").setAttribute("aria-pressed", String(this.#isAdding));
    node("markers").replaceChildren(...pins.flatMap((pin, number) => this.#markers(pin, number, pins.length > 1)));
    const focused = [...node("lights").querySelectorAll("button")].findIndex((each) => each === document.activeElement);
    node("lights").replaceChildren(...(pins.length > 1 ? pins.map((_, number) => this.#row(number)) : []));
    if (focused >= 0) (node("lights").querySelectorAll("button")[focused] ?? node("stage")).focus();
    this.#loadArea();
  }

  /** The next pick then adds a light. */
  arm(isAdding = !this.#isAdding) {
    if (button("add-light").disabled) return;
    this.#isAdding = isAdding;
    this.show(this.#photo);
    node("stage").focus();
  }

  /** With several lights, a pick takes the active one's place. @param {number[]} box @param {boolean} isOneMoreSpot */
  pick(box, isOneMoreSpot) {
    const pins = this.#pins;
    if (this.#isAdding) [this.#active, this.#isAdding] = [pins.length, false];
    const earlier = isOneMoreSpot ? pins[this.#active] : undefined;
    const pin = squaresIn(box, earlier);
    pins[this.#active] = earlier ? { ...earlier, points: [...earlier.points, ...pin.points] } : pin;
    this.#set(pins);
  }

  /** An area moves as a whole; of single spots, the last. @param {Point} by @param {number} [number] */
  move(by, number = this.#active) {
    const [pins, size] = [this.#pins, [this.#stage.width, this.#stage.height]];
    const { points, radius } = pins[number];
    const staying = boxesOf(pins[number]).length > 1 ? points.slice(0, -1) : [];
    pins[number] = { points: [...staying, ...shifted({ points: points.slice(staying.length) }, by, size).points], radius };
    this.#active = number;
    this.#set(pins);
  }

  remove(number = this.#active) {
    if (this.#pins.length) this.#set(this.#pins.filter((_, each) => each !== number));
  }

  /** @param {number} number @param {boolean} [showsArea] */
  choose(number, showsArea = this.#showsArea) {
    if (number >= this.#pins.length) return;
    [this.#active, this.#showsArea] = [number, showsArea];
    this.show(this.#photo);
  }

  toggleArea() {
    this.choose(this.#active, !this.#showsArea);
  }

  /** @param {Pin[]} pins */
  #set(pins) {
    if (this.#photo) this.#change(withPins(this.#photo.recipe, pins));
  }

  /** @param {Pin} pin @param {number} number @param {boolean} isNumbered */
  #markers(pin, number, isNumbered) {
    return boxesOf(pin).map((box, at, all) => {
      const handle = element("b", number === this.#active ? "active" : "", String(number + 1));
      handle.dataset.pin = String(number);
      return markerOn(this.#stage, box, "", isNumbered && at === all.length - 1 ? handle : "");
    });
  }

  /** @param {number} number */
  #row(number) {
    const [name, isActive] = [`light ${number + 1}`, number === this.#active];
    const choose = newButton(`Light ${number + 1}`, () => this.choose(number));
    const area = newButton("Show its area", () => this.choose(number, !(isActive && this.#showsArea)), `Show its area: ${name}`);
    choose.setAttribute("aria-pressed", String(isActive));
    area.setAttribute("aria-pressed", String(isActive && this.#showsArea));
    return element("li", "row", choose, area, newButton("Remove", () => this.remove(number), `Remove ${name}`));
  }

  #loadArea = coalesced(async () => {
    const photo = this.#showsArea && this.#pins.length > 1 ? this.#photo : null;
    const asked = photo && call(`photos/${photo.id}/area`, { light: this.#active }, asSidecar(photo.recipe));
    const picture = await (await asked?.catch(() => null))?.blob();
    showBlob(image("area"), picture);
    image("area").hidden = !picture;
  });
}
