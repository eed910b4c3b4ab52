// @ts-check
// Thumbnails, a few at a time: they must not use up the connections that a click needs.
import { address } from "./api.js";
import { shoot } from "./shoot.js";

const AT_ONCE = 3;
const RETRY_MS = 1500;
/** A broken file's never comes. */
const MOST_TRIES = 3;
/** @type {WeakMap<HTMLImageElement, string>} */
let asked = new WeakMap();
/** How often each address has failed since the connection was last cut. @type {Map<string, number>} */
const failures = new Map();
let wasCutOff = false;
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
      .catch(() => source === asked.get(picture) && tryAgainLater(picture, source))
      .finally(() => {
        loading -= 1;
        loadThumbnails();
      });
  }
}

/** @param {HTMLImageElement} picture @param {string} source */
function tryAgainLater(picture, source) {
  picture.removeAttribute("src");
  const tries = (failures.get(source) ?? 0) + 1;
  failures.set(source, tries);
  if (tries >= MOST_TRIES) return;
  setTimeout(() => {
    if (source === asked.get(picture)) asked.delete(picture);
    loadThumbnails();
  }, RETRY_MS * tries);
}

shoot.addEventListener("facts", () => {
  const isBack = wasCutOff && !shoot.isCutOff;
  wasCutOff = shoot.isCutOff;
  if (!isBack || !failures.size) return;
  failures.clear();
  asked = new WeakMap();
  loadThumbnails();
});
