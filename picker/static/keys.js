// @ts-check
// A sidecar's keys, as the server declares them in the page.
import { node } from "./dom.js";

/** @type {Record<string, {name: string, default: number, part: string, limits: number[]}>} */
export const KEYS = JSON.parse(node("sidecar-keys").textContent ?? "");

/** @param {string} part */
export const namesOf = (part) => Object.keys(KEYS).filter((name) => KEYS[name].part === part);
