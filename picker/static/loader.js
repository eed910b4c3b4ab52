// @ts-check
// Fetches a photo's facts and previews. The neighbours' are fetched ahead, so that stepping to one takes no wait.
import { call, json } from "./api.js";
import { asSidecar } from "./recipes.js";
import { shoot } from "./shoot.js";

/**
 * @typedef {import("./recipes.js").Recipe} Recipe
 * @typedef {import("./words.js").Entry} Entry
 * @typedef {{width: number, height: number, recipe: Recipe, sidecar: string, error: string, revision: string, for_folder: boolean}} Facts
 * @typedef {{picture: Blob, result: import("./words.js").Result}} Preview
 * @typedef {{facts: Facts, preview: Promise<Preview>}} Loaded
 */

const KEPT = 5;
/** @type {Map<string, Promise<Loaded>>} */
const kept = new Map();

/** Changes whenever the photo's saved look may have. @param {Entry} entry */
export function stateOf({ id, revision, stamp, recipe, other_model }) {
  return JSON.stringify([id, revision, stamp, Object.entries(recipe).sort(), shoot.model, Boolean(other_model)]);
}

/** @param {string} id @param {Recipe} recipe @param {object} [query] @returns {Promise<Preview>} */
export async function previewOf(id, recipe, query = {}) {
  const response = await call(`photos/${id}/preview`, query, asSidecar(recipe));
  return { picture: await response.blob(), result: JSON.parse(response.headers.get("Graypoint-Result") ?? "{}") };
}

/** @param {Entry} entry @param {boolean} [anew] @returns {Promise<Loaded>} */
export function load(entry, anew = false) {
  const state = stateOf(entry);
  const loading = (!anew && kept.get(state)) || fetchPhoto(entry.id);
  kept.delete(state);
  kept.set(state, loading);
  for (const old of [...kept.keys()].slice(0, -KEPT)) kept.delete(old);
  loading.then(({ preview }) => preview).catch(() => kept.delete(state));
  return loading;
}

/** One after the other, for as long as the user stays on this photo. @param {string} id */
export async function loadNeighbours(id) {
  for (const step of [1, -1]) {
    const entry = shoot.current === id && shoot.shown[shoot.index + step];
    if (entry && entry.state !== "passed") await load(entry).then(({ preview }) => preview).catch(() => null);
  }
}

/** @param {string} id @returns {Promise<Loaded>} */
async function fetchPhoto(id) {
  /** @type {Facts} */
  const facts = await json(`photos/${id}`);
  return { facts, preview: facts.error ? Promise.reject(new Error(facts.error)) : previewOf(id, facts.recipe) };
}
