// @ts-check
// The original's pixels under the pointer, and their colour before and after.
import { address, coalesced, json } from "./api.js";
import { image, node } from "./dom.js";
import { hex } from "./page.js";
import { asSidecar } from "./recipes.js";

const CORNERS = ["", "left", "low", "low left"];
const CLEARANCE = 60;

export class Loupe {
  /** @type {number[] | null} */
  #pixel = null;
  /** @type {MouseEvent | undefined} */
  #pointer;
  #photo;

  /** @param {() => {id: string, recipe: import("./recipes.js").Recipe} | null} photo */
  constructor(photo) {
    this.#photo = photo;
  }

  /** Null hides it. With no argument, it looks at the same pixel again. @param {number[] | null} [pixel] @param {MouseEvent} [pointer] */
  show(pixel = this.#pixel, pointer = this.#pointer) {
    [this.#pixel, this.#pointer] = [pixel, pointer];
    if (pixel) this.#load();
    else node("loupe").hidden = true;
  }

  #load = coalesced(async () => {
    const photo = this.#photo();
    if (!photo || !this.#pixel) return;
    const [x, y] = this.#pixel;
    image("magnified").src = address(`photos/${photo.id}/loupe`, { x, y });
    const asked = json(`photos/${photo.id}/colours`, { x, y }, asSidecar(photo.recipe)).catch(() => ({}));
    const [isShown, colours] = await Promise.all([image("magnified").decode().then(() => true, () => false), asked]);
    node("position").textContent = `${x}, ${y}`;
    for (const when of ["before", "after"]) {
      node(`colour-${when}`).textContent = colours[when]?.join(" ") ?? "";
      node(`colour-${when}`).style.setProperty("--colour", colours[when] ? hex(colours[when]) : "none");
    }
    node("loupe").hidden = !isShown || !this.#pixel;
    if (!node("loupe").hidden) this.#moveAside();
  });

  /** To a corner in which it covers neither a pin nor the pointer. It stays where it is while it can. */
  #moveAside() {
    const loupe = node("loupe");
    const avoided = [...node("markers").querySelectorAll("i, b")].map((each) => each.getBoundingClientRect());
    if (this.#pointer) avoided.push(new DOMRect(this.#pointer.clientX - CLEARANCE, this.#pointer.clientY - CLEARANCE, 2 * CLEARANCE, 2 * CLEARANCE));
    for (const corner of [loupe.className, ...CORNERS]) {
      loupe.className = corner;
      const { left, top, right, bottom } = loupe.getBoundingClientRect();
      if (avoided.every((each) => each.right < left || each.left > right || each.bottom < top || each.top > bottom)) return;
    }
    loupe.hidden = true;
  }
}
