// @ts-check
// Recipes, which have a sidecar's keys, and the pins that stand for their spots. Nothing here touches the page.
import { KEYS, namesOf } from "./keys.js";

/**
 * @typedef {number[]} Point x and y.
 * @typedef {number[]} Box Left, top, right and bottom; the last two are exclusive.
 * @typedef {{points: Point[], radius?: number}} Pin The spots of one light.
 * @typedef {"strength" | "warmth" | "tint"} Slider
 * @typedef {object} Recipe
 * @property {Point[]} [points]
 * @property {(Point | Pin)[]} [lights]
 * @property {number} [x]
 * @property {number} [y]
 * @property {number} [radius]
 * @property {number[]} [rgb]
 * @property {string} [reference]
 * @property {string} [derived]
 * @property {string} [derived_sliders]
 * @property {string} [follows]
 * @property {string} [model]
 * @property {number | "auto"} [caution]
 * @property {number} [strength]
 * @property {number} [warmth]
 * @property {number} [tint]
 * @property {string} [comment]
 * @property {Point[] | "auto"} [white]
 * @property {Point[]} [black]
 * @property {Point[] | "auto"} [chart]
 * @property {number[]} [matrix]
 * @property {boolean | "auto"} [local]
 */

export const SLIDER_NAMES = /** @type {Slider[]} */ (namesOf("slider"));
export const SLIDERS = Object.fromEntries(SLIDER_NAMES.map((name) => [name, KEYS[name].default]));
export const MOST_LIGHTS = KEYS.lights.limits[1];
const USUAL_RADIUS = KEYS.radius.default;
const MOST_RADIUS = KEYS.radius.limits[1];
const MOST_POINTS = KEYS.points.limits[1];
const MOST_IN_A_ROW = Math.floor(Math.sqrt(MOST_POINTS));

/** @param {Recipe} recipe @returns {Recipe} */
export const asSidecar = ({ points, radius, ...rest }) =>
  points?.length ? { ...rest, points, radius } : rest.lights || Array.isArray(rest.white) || rest.black ? { ...rest, radius } : rest;

/** @param {Recipe} recipe @param {string[]} parts @returns {Recipe} */
const without = (recipe, parts) => {
  const kept = Object.fromEntries(Object.entries(recipe).filter(([name]) => name in KEYS && !parts.includes(KEYS[name].part)));
  if (kept.local === "auto") delete kept.local; // the map that Sync had kept goes with Sync's cast
  return kept;
};

/** Without any spot. @param {Recipe} recipe */
export const onAuto = (recipe) => without(recipe, ["cast", "levels"]);

/** Whether it has white or black spots, which take their size from `radius`. @param {Recipe} recipe */
const hasLevelSpots = ({ white, black }) => Array.isArray(white) || Boolean(black);

/** A white or a black that lies in a reference goes with that. @param {Recipe} recipe @returns {Recipe} */
export function withoutCast(recipe) {
  if (recipe.reference) return onAuto(recipe);
  const rest = without(recipe, ["cast"]);
  return hasLevelSpots(recipe) ? { ...rest, radius: recipe.radius } : rest;
}

/** For a first white or black spot: a gray area keeps its size, and does not pass it on. @param {Recipe} recipe @returns {Recipe} */
export function withOwnGraySize(recipe) {
  const pins = pinsOf(recipe);
  if (hasLevelSpots(recipe) || pins.length !== 1 || (recipe.radius ?? USUAL_RADIUS) === USUAL_RADIUS) return recipe;
  return { ...recipe, points: undefined, radius: undefined, lights: pins };
}

/** Whether its correction is more than a cast. @param {Recipe} recipe */
export const isFitted = ({ white, black, chart, matrix }) => Boolean(white || black || chart || matrix);

/** @param {Recipe} recipe */
export const isAsShot = ({ strength, warmth, tint }) => strength === 0 && !warmth && !tint;

/** @param {Recipe} recipe */
export const isAuto = ({ points, lights, rgb, x, white, chart, matrix, reference }) =>
  !points?.length && x === undefined && !Array.isArray(white) && !(lights || rgb || chart || matrix || reference);

/** After "As shot", a new cast would show nothing. @param {Recipe} recipe @returns {Recipe} */
export const inEffect = (recipe) => (recipe.strength === 0 ? { ...recipe, strength: undefined } : recipe);

/** Equal for recipes that say the same. @param {Recipe} recipe */
export const keyOf = (recipe) => JSON.stringify(Object.entries(asSidecar(recipe)).filter(([, value]) => value !== undefined).sort());

/** Those that lie in this photo. @param {Recipe} recipe @returns {Pin[]} */
export function pinsOf({ reference, points, lights, radius }) {
  if (reference) return [];
  if (lights) return lights.map((light) => (Array.isArray(light) ? { points: [light], radius } : { radius, ...light }));
  return points?.length ? [{ points, radius }] : [];
}

/** @param {Recipe} recipe @param {Pin[]} pins @returns {Recipe} */
export function withPins(recipe, pins) {
  const rest = inEffect(withoutCast(recipe));
  const kept = pins.map((pin) => ({ ...pin, points: pin.points.slice(-MOST_POINTS) }));
  if (kept.length > 1) return { ...rest, local: undefined, lights: kept };
  if (!kept.length || !hasLevelSpots(rest)) return { ...rest, ...kept[0] };
  const [{ points, radius = USUAL_RADIUS }] = kept;
  return radius === (rest.radius ?? USUAL_RADIUS) ? { ...rest, points } : { ...rest, lights: [{ points, radius }] };
}

/**
 * A sidecar knows only squares of one size, so an area becomes a row or a grid of them.
 * @param {Box} box @param {Pin} [earlier] Spots that these join, and whose size they take. @returns {Pin}
 */
export function squaresIn([left, top, right, bottom], earlier) {
  const [width, height] = [right - left, bottom - top];
  if (width === 1 && height === 1) return { points: [[left, top]] };
  const radius = earlier ? (earlier.radius ?? USUAL_RADIUS) : Math.min(Math.floor((Math.min(width, height) - 1) / 2), MOST_RADIUS);
  const most = Math.floor(Math.sqrt(Math.max(1, MOST_POINTS - (earlier?.points.length ?? 0))));
  /** @param {number} start @param {number} length */
  const centres = (start, length) => {
    const count = Math.min(Math.max(1, Math.round(length / (2 * radius + 1))), most);
    const step = (length - 1 - 2 * radius) / (count - 1);
    return Array.from({ length: count }, (_, n) => Math.floor(count > 1 ? start + radius + n * step : start + length / 2));
  };
  return { points: centres(top, height).flatMap((y) => centres(left, width).map((x) => [x, y])), radius };
}

/** What to draw: one rectangle for squares that were dragged as an area, and else each square. @param {Pin} pin @returns {Box[]} */
export function boxesOf({ points, radius = USUAL_RADIUS }) {
  const [xs, ys] = [0, 1].map((axis) => [...new Set(points.map((point) => point[axis]))].sort((a, b) => a - b));
  /** @param {number[]} row */
  const isUnbroken = (row) => row.length === MOST_IN_A_ROW || row.every((at, n) => !n || at - row[n - 1] <= 2 * (2 * radius + 1));
  const isArea = xs.length * ys.length === points.length && isUnbroken(xs) && isUnbroken(ys);
  const spans = isArea ? [[xs[0], ys[0], Math.max(...xs), Math.max(...ys)]] : points.map(([x, y]) => [x, y, x, y]);
  return spans.map(([left, top, right, bottom]) => [left - radius, top - radius, right + radius + 1, bottom + radius + 1]);
}

/** As far as it can go within the picture. @param {Pin} pin @param {Point} by @param {Point} size @returns {Pin} */
export function shifted(pin, by, size) {
  const [dx, dy] = by.map((step, axis) => {
    const places = pin.points.map((point) => point[axis]);
    return Math.max(-Math.min(...places), Math.min(step, size[axis] - 1 - Math.max(...places)));
  });
  return { ...pin, points: pin.points.map(([x, y]) => [x + dx, y + dy]) };
}
