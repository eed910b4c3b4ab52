// @ts-check
// Sync's two questions, which photos and which correction. Only answers that can be carried out are offered.
import { byId } from "./dom.js";
import { isAuto, isFitted, SLIDER_NAMES, SLIDERS } from "./recipes.js";
import { shoot } from "./shoot.js";

/**
 * @typedef {import("./words.js").Entry} Entry
 * @typedef {{near?: string | null, scope?: string, source?: string | null}} Wishes `near` names a group or a folder by one of its photos.
 */

export const photosMenu = byId("sync-scope", HTMLSelectElement);
export const correctionMenu = byId("sync-correction", HTMLSelectElement);

/** What each correction asks of the server. @type {Record<string, string[]>} */
const FLAGS = { own: [], helped: ["source"], exact: ["source", "exact", "sliders"], cast: ["source", "exact"], same: ["exact"], paper: ["paper"] };
const LONGEST_NAME_ON_A_PHONE = 18;
const isOnAPhone = () => matchMedia("(max-width: 600px)").matches;

/** A menu cannot wrap its text. @param {string} [name] */
const brief = (name = "") => (isOnAPhone() && name.length > LONGEST_NAME_ON_A_PHONE ? `…${name.slice(1 - LONGEST_NAME_ON_A_PHONE)}` : name);

/** @param {string} usual @param {string} onAPhone */
const worded = (usual, onAPhone) => (isOnAPhone() ? onAPhone : usual);

/** Whether Sync can do anything with it. @param {Entry} entry */
const canChange = ({ state, reason }) => state !== "passed" && state !== "failed" && reason !== "gray_image";

/** @param {Entry} entry */
const hasOnePick = ({ how, recipe }) => (how === "picked" || how === "matched") && !isAuto(recipe) && (recipe.lights?.length ?? 0) < 2 && !recipe.matrix;

/** @param {HTMLSelectElement} menu @param {Record<string, unknown>} labels By value. One that is no text is left out. @param {string} [wanted] */
function fill(menu, labels, wanted) {
  menu.replaceChildren(...Object.entries(labels).flatMap(([value, label]) => (typeof label === "string" ? new Option(label, value) : [])));
  if ([...menu.options].some(({ value }) => value === wanted)) menu.value = wanted ?? "";
}

/** @param {Entry | undefined} source */
function usualCorrection(source) {
  if (source?.recipe.white && !source.recipe.reference && !source.recipe.chart) return "paper";
  if (!source || !hasOnePick(source)) return "own";
  return isFitted(source.recipe) ? "exact" : "helped";
}

export class SyncChoices {
  /** @type {string[]} */
  #selected = shoot.selection.filter(canChange).map(({ id }) => id);
  /** Those of the folder in view. @type {string[]} */
  #inView = shoot.view.folder ? [...shoot.entries.values()].filter((each) => canChange(each) && shoot.isInView(each)).map(({ id }) => id) : [];
  /** @type {Entry | undefined} */
  #near;
  /** The photo that the corrections name. @type {Entry | undefined} */
  #source;
  /** A photo of the folder on offer. @type {Entry | undefined} */
  #inFolder;

  /** @param {Wishes} wishes */
  constructor({ near, scope, source }) {
    /** @type {Entry[]} */
    const all = [...shoot.entries.values()].filter(({ state }) => state !== "passed");
    this.#near = shoot.entries.get(near ?? "");
    this.#inFolder = this.#near ?? all.find(({ folder }) => folder === shoot.view.folder);
    const around = new Set(this.#selected.length > 1 ? this.#selected : this.#group);
    const picked = all.find((entry) => hasOnePick(entry) && (around.has(entry.id) || (!near && entry.id === shoot.unsyncedPick)));
    const named = shoot.entries.get(source ?? "");
    this.#source = named && named.state !== "failed" ? named : picked;

    const folder = this.#inFolder?.folder;
    const setsItsFolder = this.#selected.length < 2 && named && hasOnePick(named) && all.some((each) => each.folder === folder && each.kind === "folder" && each.recipe.derived);
    fill(photosMenu, {
      selection: this.#selected.length > 1 && `The selection (${this.#selected.length.toLocaleString("en")})`,
      group: this.#near && `${worded("The photos under the same light as", "The same light as")} ${brief(this.#near.name)}`,
      view: this.#inView.length > 0 && `The folder in view (${this.#inView.length.toLocaleString("en")})`,
      all: "Everything",
      folder: this.#inFolder && `${worded("The folder", "Folder")} "${brief(folder || shoot.facts.inbox)}", and ${worded("photos that come later", "later photos")}`,
    }, setsItsFolder ? "folder" : scope);
    this.offerCorrections(usualCorrection(named));
  }

  get #group() {
    return shoot.groups.find(({ ids }) => ids.includes(this.#near?.id ?? ""))?.ids ?? [];
  }

  get isForFolder() {
    return photosMenu.value === "folder";
  }

  /** @returns {string[]} None stands for the whole shoot. */
  get ids() {
    return { group: this.#group, selection: this.#selected, view: this.#inView }[photosMenu.value] ?? [];
  }

  get query() {
    const flags = FLAGS[correctionMenu.value].map((flag) => [flag, flag === "source" ? this.#source?.id : 1]);
    return this.isForFolder ? [...flags, ["folder_of", this.#inFolder?.id]] : flags;
  }

  /** A folder's setting is one for all, as the photos that come later are not known. */
  offerCorrections(wanted = correctionMenu.value) {
    const source = this.#source;
    const hasSliders = SLIDER_NAMES.some((name) => (source?.recipe[name] ?? SLIDERS[name]) !== SLIDERS[name]);
    fill(correctionMenu, {
      own: !this.isForFolder && worded("Each its own, helped by all picks and by its neighbours", "Each its own, helped by the others"),
      helped: !this.isForFolder && source && hasOnePick(source) && `${worded("Each its own, helped by the pick in", "Helped by the pick in")} ${brief(source.name)}`,
      exact: source && `Exactly the same as ${brief(source.name)}`,
      cast: hasSliders && source?.recipe.strength !== 0 && worded(`The same as ${source?.name}, without its sliders`, `As ${brief(source?.name)}, without sliders`),
      same: "The same for all: their average",
      paper: "White paper, found in each photo",
    }, wanted);
  }

  /** Once the groups are known. Gives whether the answers have changed, as the photo has no others under its light. */
  withdrawEmptyGroup() {
    const wasChosen = photosMenu.value === "group";
    if (this.#group.length > 1) return false;
    photosMenu.querySelector('[value="group"]')?.remove();
    if (wasChosen) {
      photosMenu.value = this.#inView.length ? "view" : "all";
      this.offerCorrections(correctionMenu.value === "helped" ? "own" : correctionMenu.value);
    }
    return wasChosen;
  }
}
