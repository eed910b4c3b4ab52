// @ts-check
// The original's pixels under the pointer, and their colour before and after.
import { address, coalesced, json } from "./api.js";
import { image, node } from "./dom.js";
import { hex } from "./page.js";
import { asSidecar } from "./recipes.js";

export class Loupe {
  /** @type {number[] | null} */
  #pixel = null;
  #photo;

  /** @param {() => {id: string, recipe: import("./recipes.js").Recipe} | null} photo */
  constructor(photo) {
    this.#photo = photo;
  }

  /** Null hides it. With no argument, it looks at the same pixel again. @param {number[] | null} [pixel] */
  show(pixel = this.#pixel) {
    this.#pixel = pixel;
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
  });
}
