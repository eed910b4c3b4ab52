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
const FLAGS = { own: [], helped: ["source"], exact: ["source", "exact", "sliders"], cast: ["source", "exact"], same: ["exact"] };

/** @param {Entry} entry */
const hasOnePick = ({ how, recipe }) => (how === "picked" || how === "matched") && !isAuto(recipe) && (recipe.lights?.length ?? 0) < 2 && !recipe.matrix;

/** @param {HTMLSelectElement} menu @param {Record<string, unknown>} labels By value. One that is no text is left out. @param {string} [wanted] */
function fill(menu, labels, wanted) {
  menu.replaceChildren(...Object.entries(labels).flatMap(([value, label]) => (typeof label === "string" ? new Option(label, value) : [])));
  if ([...menu.options].some(({ value }) => value === wanted)) menu.value = wanted ?? "";
}

export class SyncChoices {
  /** @type {string[]} */
  #selected = shoot.selection.map(({ id }) => id);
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
      group: this.#near && `The photos under the same light as ${this.#near.name}`,
      all: "Everything",
      folder: this.#inFolder && `The folder "${folder || shoot.facts.inbox}", and photos that come later`,
    }, setsItsFolder ? "folder" : scope);
    this.offerCorrections(!named || !hasOnePick(named) ? "own" : isFitted(named.recipe) ? "exact" : "helped");
  }

  get #group() {
    return shoot.groups.find(({ ids }) => ids.includes(this.#near?.id ?? ""))?.ids ?? [];
  }

  get isForFolder() {
    return photosMenu.value === "folder";
  }

  /** @returns {string[]} None stands for the whole shoot. */
  get ids() {
    return photosMenu.value === "group" ? this.#group : photosMenu.value === "selection" ? this.#selected : [];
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
      own: !this.isForFolder && "Each its own, helped by all picks and by its neighbours",
      helped: !this.isForFolder && source && hasOnePick(source) && `Each its own, helped by the pick in ${source.name}`,
      exact: source && `Exactly the same as ${source.name}`,
      cast: hasSliders && source?.recipe.strength !== 0 && `The same as ${source?.name}, without its sliders`,
      same: "The same for all: their average",
    }, wanted);
  }

  /** Once the groups are known. Gives whether the answers have changed, as the photo has no others under its light. */
  withdrawEmptyGroup() {
    const wasChosen = photosMenu.value === "group";
    if (this.#group.length > 1) return false;
    photosMenu.querySelector('[value="group"]')?.remove();
    if (wasChosen) {
      photosMenu.value = "all";
      this.offerCorrections(correctionMenu.value === "helped" ? "own" : correctionMenu.value);
    }
    return wasChosen;
  }
}
