// @ts-check
// The open photo's neighbours, and its place among them.
import { newButton, node } from "./dom.js";
import { shoot } from "./shoot.js";
import { loadThumbnails, thumbnailOf } from "./thumbnails.js";

/** @typedef {import("./words.js").Entry} Entry */

const SLOT = 92;
/** @type {Map<string, {button: HTMLButtonElement, picture: HTMLImageElement}>} */
const frames = new Map();

/** @param {(id: string) => void} open */
export function startFilmstrip(open) {
  const draw = () => {
    if (node("editor").hidden) return;
    const [index, total] = [shoot.index, shoot.shown.length];
    node("place").textContent = index < 0 ? "" : `${(index + 1).toLocaleString("en")} of ${total.toLocaleString("en")}`;
    const count = Math.max(3, Math.floor(node("filmstrip").clientWidth / SLOT));
    const first = Math.max(0, Math.min(index - Math.floor(count / 2), total - count));
    /** @type {Entry[]} */
    const near = shoot.shown.slice(first, first + count);
    for (const [id, { button }] of frames) if (!near.some((entry) => entry.id === id) && frames.delete(id)) button.remove();
    const shown = near.map((entry, offset) => {
      const frame = frames.get(entry.id) ?? newFrame(entry, open);
      frame.button.setAttribute("aria-current", String(entry.id === shoot.current));
      const there = node("filmstrip").children[offset];
      if (there !== frame.button) node("filmstrip").insertBefore(frame.button, there ?? null);
      return /** @type {[HTMLImageElement, string | null]} */ ([frame.picture, thumbnailOf(entry, 320)]);
    });
    loadThumbnails(() => shown);
  };
  shoot.addEventListener("change", draw);
  new ResizeObserver(draw).observe(node("filmstrip"));
}

/** @param {Entry} entry @param {(id: string) => void} open */
function newFrame({ id, name }, open) {
  const frame = { button: newButton("", () => open(id), name), picture: Object.assign(new Image(), { alt: "" }) };
  Object.assign(frame.button, { title: name, tabIndex: -1 }).append(frame.picture);
  frames.set(id, frame);
  return frame;
}
