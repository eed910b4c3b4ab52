// @ts-check
// Thumbnails, a few at a time: they must not use up the connections that a click needs.
import { address } from "./api.js";

const AT_ONCE = 3;
/** @type {WeakMap<HTMLImageElement, string>} */
const asked = new WeakMap();
let loading = 0;
/** @type {() => [HTMLImageElement, string | null][]} */
let wanted = () => [];

/** @param {import("./words.js").Entry} entry @param {number} side @param {boolean} [ofOriginal] */
export function thumbnailOf({ id, state, version, stamp }, side, ofOriginal = false) {
  if (state === "passed") return null;
  return address(`photos/${id}/thumbnail`, ofOriginal ? { side, version: stamp, original: 1 } : { side, version });
}

/** @param {typeof wanted} [pictures] Gives the images in view, each with the address that it should show. */
export function loadThumbnails(pictures = wanted) {
  wanted = pictures;
  for (const [picture, source] of wanted()) {
    if (loading >= AT_ONCE) return;
    if (!source || source === asked.get(picture)) continue;
    asked.set(picture, (picture.src = source));
    loading += 1;
    picture
      .decode()
      .catch(() => source === asked.get(picture) && picture.removeAttribute("src"))
      .finally(() => {
        loading -= 1;
        loadThumbnails();
      });
  }
}
