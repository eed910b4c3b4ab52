// @ts-check
// A photo's state and its correction, in a photographer's words.
import { isAsShot, isAuto } from "./recipes.js";

/**
 * @typedef {import("./recipes.js").Recipe} Recipe
 * @typedef {object} Entry A photo, as the server lists it.
 * @property {string} id
 * @property {string} photo
 * @property {string} name
 * @property {string} folder
 * @property {string} state
 * @property {string} [how]
 * @property {string} [kind]
 * @property {string} [taken]
 * @property {object} [made_with]
 * @property {string} stamp
 * @property {string} version
 * @property {string} revision
 * @property {Recipe} recipe
 * @property {number} [confidence]
 * @property {number} [size]
 * @property {boolean} [unsure]
 * @property {string} [why_unsure]
 * @property {number} [risk]
 * @property {boolean} [fine]
 * @property {boolean} [other_model]
 * @property {string[]} [notes]
 * @property {string} [reason]
 * @typedef {{cast: number[] | null, confidence: number, warnings: string[], shift: number[] | null, other_model?: boolean, chart?: string}} Result
 */

const CERTAIN = 0.995;
/** The scenes whose colour auto keeps, by their reason codes. @type {Record<string, string | undefined>} */
const SCENES = { sunset: "sunset", night: "night", stage: "stage", fire: "fire", one_colour: "one colour", sepia: "toned print", graphic: "graphic", thermal: "thermal" };
const CAMERA_REASONS = ["daylight", "flash"];
const LEFT_ALONE = [...CAMERA_REASONS, "no_visible_change", "gray_image"];

/** @param {string} [reason] */
export const isScene = (reason = "") => reason in SCENES;

/** Whether auto held its correction back. @param {string} [reason] */
export const isHeldBack = (reason = "") => isScene(reason) || CAMERA_REASONS.includes(reason) || reason === "doubtful_scene";

/** @param {Entry} entry */
export const isUnsure = ({ fine, unsure = false }) => unsure && !fine;

/** @param {Entry} entry */
export const whyUnsure = ({ why_unsure }) => `Worth a look: ${why_unsure}. Click something gray, or press "Looks fine".`;

/** A tile's class and label. @param {Entry} entry @param {boolean} unsure @returns {[string, string]} */
export function tagOf({ state, how = "auto", fine, reason = "" }, unsure) {
  if (state === "failed" || state === "passed") return [state, state === "passed" ? "skipped" : state];
  if (unsure) return ["unsure", "worth a look"];
  if (how === "together") return ["auto", "synced"];
  if (how !== "auto") return ["picked", how === "matched" ? "set" : how];
  if (fine) return ["auto", "looks fine"];
  if (isScene(reason)) return ["left", `left alone: ${SCENES[reason]}`];
  return LEFT_ALONE.includes(reason) ? ["left", "left alone"] : ["auto", "auto"];
}

/** When a group's photos were taken. @param {(string | undefined)[]} taken As EXIF writes it. */
export function timeOf(taken) {
  const times = taken.map((each) => /^(\d{4})\D(\d\d)\D(\d\d)\D(\d\d)\D(\d\d)/.exec(each ?? "")).filter((each) => each !== null)
    .map(([, year, month, day, hour, minute]) => new Date(+year, +month - 1, +day, +hour, +minute).getTime()).sort((a, b) => a - b);
  const format = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", hour: "2-digit", minute: "2-digit" });
  return times.length ? format.formatRange(times[0], times[times.length - 1]) : "";
}

/** Where a correction comes from. @param {Recipe} recipe @param {Result} result */
export function sourceOf(recipe, { confidence, other_model }) {
  if (recipe.strength === 0) return isAsShot(recipe) ? "As shot" : "As shot, with your sliders";
  if (other_model && isAuto(recipe)) return "Auto, by another model";
  if (recipe.reference) return `From ${recipe.reference}`;
  if (recipe.lights) return recipe.lights.length > 1 ? `${recipe.lights.length} lights` : "Picked";
  if (recipe.chart) return "From the chart";
  if (recipe.points?.length || Array.isArray(recipe.white)) return "Picked";
  if (recipe.rgb || recipe.matrix) return recipe.derived ? `Synced ${recipe.follows ? `from ${recipe.follows}` : "with other photos"}` : "A colour that you set";
  if (recipe.white === "auto") return "White paper";
  return confidence < CERTAIN ? `Auto, ${Math.round(confidence * 100)}% sure` : "Auto";
}

/** What the scene or the camera's record did, and the page's way to overrule it. @param {{code: string, words: string}} reason */
export function reasonOf({ code, words }) {
  if (code === "no_visible_change") return `${words[0].toUpperCase()}${words.slice(1)}. If it looks tinted, click something gray.`;
  const cure = isHeldBack(code) ? 'click something gray, or press "Correct anyway"' : 'lower Strength, or choose "As shot"';
  return `${words[0].toUpperCase()}${words.slice(1)}. To overrule that, ${cure}.`;
}

/** @param {number[]} shift How many mireds warmer, and how much more magenta. */
export function shiftOf(shift) {
  const [mireds, tint] = shift.map(Math.round);
  const parts = [
    mireds && `${Math.abs(mireds)} mired${Math.abs(mireds) === 1 ? "" : "s"} ${mireds > 0 ? "warmer" : "cooler"}`,
    tint && `${Math.abs(tint)} ${tint > 0 ? "more magenta" : "greener"}`,
  ];
  return parts.filter(Boolean).join(", ") || "No change";
}

/** @param {number} seconds */
export function timeLeft(seconds) {
  if (seconds < 55) return `about ${Math.max(5, 5 * Math.round(seconds / 5))} s left`;
  return seconds < 5400 ? `about ${Math.round(seconds / 60)} min left` : `about ${Math.round(seconds / 3600)} h left`;
}
