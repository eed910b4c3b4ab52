// @ts-check
// Where the screen shows more than the preview has, the part in view is laid over it, sharp.
import { address, call, coalesced } from "./api.js";
import { image, node } from "./dom.js";
import { showBlob } from "./page.js";
import { asSidecar } from "./recipes.js";

const PREVIEW_SIDE = 1400;
const WAIT_MS = 150;

export class Detail {
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #stage;
  #photo;

  /**
   * @param {import("./stage.js").Stage} stage
   * @param {() => {id: string, stamp: string, recipe: import("./recipes.js").Recipe} | null} photo Null while none is wanted.
   */
  constructor(stage, photo) {
    this.#stage = stage;
    this.#photo = photo;
  }

  plan() {
    const photo = this.#photo();
    if (photo && node("stage").classList.contains("comparing")) showOriginal(photo);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.#load, WAIT_MS);
  }

  #load = coalesced(async () => {
    const photo = this.#photo();
    if (!photo) return;
    const [{ recipe }, { box, side }] = [photo, this.#stage.visible];
    const isCurrent = () => this.#photo() === photo && photo.recipe === recipe;
    showOriginal(photo);
    const share = Math.min(1, PREVIEW_SIDE / Math.max(this.#stage.width, this.#stage.height));
    if (share === 1 || side <= 1.1 * share * Math.max(box[2] - box[0], box[3] - box[1])) return;
    for (const when of node("stage").classList.contains("comparing") ? ["after", "before"] : ["after"]) {
      const [route, body] = when === "after" ? ["preview", asSidecar(recipe)] : ["before"];
      const picture = await (await call(`photos/${photo.id}/${route}`, { box, side }, body).catch(() => null))?.blob();
      if (!picture || !isCurrent()) return;
      const sharp = image(`${when}-detail`);
      sharp.hidden = true;
      showBlob(sharp, picture);
      this.#stage.lay(sharp, box);
      sharp.hidden = await sharp.decode().then(() => !isCurrent(), () => true);
    }
  });
}

/** @param {{id: string, stamp: string}} photo */
export function showOriginal({ id, stamp }) {
  const source = address(`photos/${id}/before`, { version: stamp });
  if (image("before").getAttribute("src") !== source) image("before").src = source;
}
