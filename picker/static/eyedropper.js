// @ts-check
// What a click picks besides gray: the white point, the black point, or the four corners of a colour chart.
import { button, byId, node } from "./dom.js";
import { noteCorners } from "./edits.js";
import { element } from "./page.js";
import { markerOn } from "./pins.js";
import { boxesOf, inEffect, onAuto, shifted, squaresIn, withoutCast, withOwnGraySize } from "./recipes.js";

/**
 * @typedef {import("./recipes.js").Recipe} Recipe
 * @typedef {import("./recipes.js").Point} Point
 * @typedef {{id: string, recipe: Recipe, cast_of_reference?: Recipe | null}} Photo
 */

/** The stage knows a pin by a number. Those of the chart's corners start here, above any light's. */
export const FIRST_CORNER = 100;
const [COLUMNS, ROWS] = [6, 4];
const menu = byId("eyedropper", HTMLSelectElement);
/** @type {Record<string, string>} */
const HINTS = {
  white: 'Click the paper or backdrop that should be white, or press "Find the paper".',
  black: "Click something that should be black.",
  chart: "Click the centres of the chart's four corner patches. Drag a pin to move it.",
};

/** @param {Point} from @param {Point} to */
const distance = (from, to) => Math.hypot(to[0] - from[0], to[1] - from[1]);

/** The centres of all 24 patches, in perspective. @param {Point[]} corners @returns {Point[]} */
function patchesBetween(corners) {
  const middle = [0, 1].map((axis) => corners.reduce((sum, each) => sum + each[axis], 0) / 4);
  const angle = (/** @type {Point} */ [x, y]) => Math.atan2(y - middle[1], x - middle[0]);
  const [a, b, c, d] = corners.toSorted((one, other) => angle(one) - angle(other));
  const [across, down] = distance(a, b) + distance(c, d) > distance(b, c) + distance(d, a) ? [COLUMNS, ROWS] : [ROWS, COLUMNS];
  const area = (/** @type {Point[]} */ [p, q, r]) => Math.abs((q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])) + 1e-9;
  const nearness = [[b, c, d], [c, d, a], [d, a, b], [a, b, c]].map(area); // a corner that lies further off counts for more
  return Array.from({ length: COLUMNS * ROWS }, (_, at) => {
    const [u, v] = [(at % across) / (across - 1), Math.floor(at / across) / (down - 1)];
    const weights = [(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v].map((share, n) => share * nearness[n]);
    const total = weights.reduce((sum, each) => sum + each);
    return [0, 1].map((axis) => [a, b, c, d].reduce((sum, corner, n) => sum + corner[axis] * weights[n], 0) / total);
  });
}

export class Eyedropper {
  /** @type {Photo | null} */
  #photo = null;
  /** The corners while there are too few, or after they were refused. @type {Point[]} */
  #draft = [];
  /** Those before the last click, which may turn out to be half of a double click. @type {Point[]} */
  #earlierDraft = [];
  #active = 0;
  #stage;
  #change;

  /** @param {import("./stage.js").Stage} stage @param {(recipe: Recipe) => void} change @param {() => void} onChoice */
  constructor(stage, change, onChoice) {
    this.#stage = stage;
    this.#change = change;
    menu.addEventListener("change", () => {
      this.#draft = [];
      onChoice();
    });
    button("find-paper").addEventListener("click", () => this.#set("auto"));
  }

  get isGray() {
    return menu.value === "gray";
  }

  get hint() {
    return HINTS[menu.value] ?? "";
  }

  /** @returns {Point | undefined} */
  get lastPoint() {
    return menu.value === "chart" ? this.#corners[this.#active] : this.#spots(menu.value).at(-1);
  }

  get #corners() {
    return this.#draft.length ? this.#draft : this.#spots("chart");
  }

  /** Those that lie in this photo. @param {string} key @returns {Point[]} */
  #spots(key) {
    const spots = this.#photo?.recipe[/** @type {"white" | "black" | "chart"} */ (key)];
    return Array.isArray(spots) && !this.#photo?.recipe.reference ? spots : [];
  }

  /** @param {Photo | null} photo */
  show(photo) {
    if (photo?.id !== this.#photo?.id) this.#draft = [];
    this.#photo = photo;
    noteCorners(this.#draft.length > 0);
    button("find-paper").hidden = menu.value !== "white";
    const markers = ["white", "black"].flatMap((key) => {
      const points = this.#spots(key);
      return (points.length ? boxesOf({ points, radius: photo?.recipe.radius }) : []).map((box) => markerOn(this.#stage, box, key));
    });
    const corners = this.#corners;
    for (const [x, y] of corners.length === 4 ? patchesBetween(corners) : []) markers.push(markerOn(this.#stage, [x, y, x + 1, y + 1], "patch"));
    corners.forEach(([x, y], number) => {
      const handle = element("b", number === this.#active ? "active" : "", String(number + 1));
      handle.dataset.pin = String(FIRST_CORNER + number);
      markers.push(markerOn(this.#stage, [x, y, x + 1, y + 1], "", handle));
    });
    node("other-markers").replaceChildren(...markers);
  }

  /** Once a chart has four corners, a pick moves the nearest. @param {number[]} box @param {boolean} isOneMoreSpot */
  pick(box, isOneMoreSpot) {
    this.#earlierDraft = this.#draft;
    if (menu.value !== "chart") {
      const earlier = isOneMoreSpot ? this.#spots(menu.value) : [];
      return this.#set([...earlier, ...squaresIn(box, { points: earlier, radius: this.#base.radius }).points]);
    }
    const [point, corners] = [[0, 1].map((axis) => Math.floor((box[axis] + box[axis + 2] - 1) / 2)), [...this.#corners]];
    const distances = corners.map((each) => distance(each, point));
    this.#active = corners.length < 4 ? corners.length : distances.indexOf(Math.min(...distances));
    corners[this.#active] = point;
    this.#setCorners(corners);
  }

  /** The last click was the first half of a double click. */
  unpick() {
    if (menu.value !== "chart") return;
    this.#draft = this.#earlierDraft;
    this.show(this.#photo);
  }

  /** Corners that the server has refused stay, so that the wrong one can be moved. @param {Recipe} refused @param {Recipe} saved */
  keepCorners({ chart }, saved) {
    if (menu.value === "chart" && Array.isArray(chart) && String(chart) !== String(saved.chart)) this.#draft = chart;
  }

  /** Gives whether there was one that is not saved. */
  undoCorner() {
    const had = this.#draft.length > 0;
    this.#draft = this.#spots("chart").length ? [] : this.#draft.slice(0, -1);
    this.#active = Math.max(0, this.#draft.length - 1);
    this.show(this.#photo);
    return had;
  }

  /** Gives whether there were any that are not saved. */
  dropCorners() {
    const had = this.#draft.length > 0;
    this.#draft = [];
    this.show(this.#photo);
    return had;
  }

  /** @param {Point} by @param {number} [corner] */
  move(by, corner) {
    const size = [this.#stage.width, this.#stage.height];
    if (corner === undefined && menu.value !== "chart") return this.#set(shifted({ points: this.#spots(menu.value) }, by, size).points);
    this.#active = corner ?? this.#active;
    this.#setCorners(this.#corners.map((each, at) => (at === this.#active ? shifted({ points: [each] }, by, size).points[0] : each)));
  }

  remove() {
    this.#draft = [];
    const recipe = this.#photo?.recipe;
    if (recipe && !recipe.reference && menu.value in recipe) this.#change({ ...recipe, [menu.value]: undefined });
    else this.show(this.#photo);
  }

  /**
   * The recipe that a white or black spot joins. White takes the place of a cast from other photos, and black keeps it.
   * @returns {Recipe}
   */
  get #base() {
    const { recipe = {}, cast_of_reference: cast } = this.#photo ?? {};
    if (menu.value === "white" && (recipe.reference || recipe.derived)) return withoutCast(recipe);
    if (recipe.reference && cast) return { ...onAuto(recipe), ...cast };
    return withOwnGraySize(recipe);
  }

  /** @param {Point[] | "auto"} spots */
  #set(spots) {
    if (this.#photo) this.#change({ ...inEffect(this.#base), [menu.value]: spots });
  }

  /** @param {Point[]} corners */
  #setCorners(corners) {
    this.#draft = corners.length < 4 ? corners : [];
    if (corners.length < 4) this.show(this.#photo);
    else if (this.#photo) this.#change({ ...inEffect(withoutCast(this.#photo.recipe)), chart: corners });
  }
}
