// The shoot: every file's entry, kept current; which of them are shown, in what order; and the selection.
import { coalesced, json } from "./api.js";
import { say } from "./page.js";
import { isScene, isUnsure, whyUnsure } from "./words.js";

export const FILTERS = {
  all: ["All photos", (entry) => entry.state !== "passed"],
  unsure: ["Worth a look", (entry) => shoot.isUnsure(entry)],
  auto: ["Auto", (entry) => entry.how === "auto" && entry.state !== "failed"],
  scene: ["Left for the scene", (entry) => isScene(entry.reason)],
  picked: ["Picked or set", (entry) => entry.how === "picked" || entry.how === "matched"],
  matched: ["Synced", (entry) => entry.how === "together"],
  folder: ["Folder setting", (entry) => entry.kind === "folder"],
  failed: ["Failed", (entry) => entry.state === "failed"],
  passed: ["Skipped", (entry) => entry.state === "passed"],
};
const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const bySize = (a, b) => (b.size ?? -1) - (a.size ?? -1);
const doubt = (entry) => (entry.fine ? 1 : -(entry.risk ?? 0));
const ORDERS = {
  name: () => 0,
  taken: (a, b) => compare(a.taken, b.taken),
  size: bySize,
  doubt: (a, b) => doubt(a) - doubt(b) || bySize(a, b),
  light: (a, b) => shoot.rankOf(a) - shoot.rankOf(b),
};

// In a library, unlike at an event, nearly each photo is a group of its own.
function worthShowing(groups) {
  const larger = groups.filter(({ ids }) => ids.length > 1);
  const single = groups.length - larger.length;
  if (single < 5 || single < 0.75 * groups.length) return groups;
  return larger.flatMap(({ ids }) => ids).length > single ? larger : [];
}

class Shoot extends EventTarget {
  entries = new Map();
  /** @type {any[]} */
  shown = [];
  selected = new Set();
  /** @type {string | null} */
  current = null; // the id that the keyboard is on
  /** @type {any} */
  facts = null;
  isCutOff = false;
  sections = []; // of what is shown, where that is by light
  view = { filter: "all", folder: "", search: "", sort: "name" };
  isBusy = () => false; // while the user drags, the server's time goes to previews
  #anchor = null;
  #placedAs = new Map(); // each photo's entry when it was first sorted with its result known
  /** @type {{ids: string[], typical: string, colour: number[]}[]} */
  groups = [];
  groupsKey = 0; // goes up whenever they change
  #lastGroups = "";
  #ranks = new Map();
  #version = 0; // of the last listing
  #editVersion = 0; // answers may overtake each other, and the higher version holds
  #timer;

  get selection() {
    return this.shown.filter((entry) => this.selected.has(entry.id) && entry.state !== "passed");
  }

  get model() {
    return `${this.facts?.model} ${this.caution}`;
  }

  /** @returns {number | "auto" | undefined} */
  get caution() {
    return this.facts?.caution_is_auto ? "auto" : this.facts?.caution;
  }

  get index() {
    return this.shown.findIndex((entry) => entry.id === this.current);
  }

  refresh = coalesced(async () => {
    const started = performance.now();
    try {
      if (!this.isBusy()) {
        const { version, entries, removed, ...facts } = await json("shoot", { since: this.#version });
        if (version >= this.#editVersion) {
          if (this.isCutOff) say("");
          [this.#version, this.facts, this.isCutOff] = [version, facts, false];
          this.#merge(entries, removed);
        }
      }
    } catch (error) {
      if (!this.isCutOff) say(error.message, "error");
      this.isCutOff = error.status === 0 || error.status === 403;
      this.dispatchEvent(new Event("facts"));
    }
    clearTimeout(this.#timer);
    this.#timer = setTimeout(this.refresh, Math.max(700, 6 * (performance.now() - started)));
  });

  edited({ version, entries }) {
    this.#editVersion = version;
    if (version > this.#version) this.#merge(entries, []);
  }

  show(view) {
    Object.assign(this.view, view);
    this.#arrange(false);
    this.dispatchEvent(new Event("view"));
  }

  // `how` is "only", "toggle", "range", "add range", or "move", which leaves the selection alone.
  select(id, how = "only") {
    if (how === "only" || how === "range") this.selected.clear();
    if (how.endsWith("range")) {
      const ends = [this.#anchor, id].map((end) => this.shown.findIndex((entry) => entry.id === end));
      const from = ends[0] < 0 ? ends[1] : ends[0];
      for (const entry of this.shown.slice(Math.min(from, ends[1]), Math.max(from, ends[1]) + 1)) {
        this.selected.add(entry.id);
      }
    } else if (how !== "move") {
      if (!this.selected.delete(id)) this.selected.add(id);
      this.#anchor = id;
    }
    this.current = id;
    this.dispatchEvent(new Event("change"));
  }

  selectAll(all = true) {
    this.selected = new Set(all ? this.shown.map((entry) => entry.id) : []);
    this.#arrange(all);
  }

  selectOnly(ids) {
    [this.selected, this.current] = [new Set(ids), ids[0]];
    this.dispatchEvent(new Event("change"));
  }

  isUnsure(entry) {
    return isUnsure(entry);
  }

  // Whether it lies in or below the folder in view.
  isInView({ photo }) {
    return !this.view.folder || photo.startsWith(`${this.view.folder}/`);
  }

  whyUnsure(entry) {
    return this.isUnsure(entry) ? whyUnsure(entry) : "";
  }

  // The photo of the last pick, until Sync has been offered for it.
  get unsyncedPick() {
    const id = sessionStorage.getItem("pick");
    return ["picked", "paper"].includes(this.entries.get(id)?.how) ? id : null;
  }

  notePick(id) {
    sessionStorage.setItem("pick", id ?? "");
    this.dispatchEvent(new Event("change"));
  }

  setGroups({ groups }) {
    const answer = JSON.stringify(groups);
    if (answer === this.#lastGroups) return;
    [this.groups, this.#lastGroups] = [worthShowing(groups), answer];
    this.groupsKey += 1;
    this.#ranks = new Map(this.groups.flatMap(({ ids }, group) => ids.map((id) => [id, group])).map(([id, group], rank) => [id, { group, rank }]));
    this.#arrange(this.selected.size > 0);
    this.dispatchEvent(new Event("groups"));
  }

  rankOf({ id }) {
    return this.#ranks.get(id)?.rank ?? this.#ranks.size;
  }

  #merge(entries, removed) {
    for (const id of removed) this.entries.delete(id);
    for (const entry of entries) {
      const cut = entry.photo.lastIndexOf("/");
      entry.name = entry.photo.slice(cut + 1);
      entry.folder = entry.photo.slice(0, Math.max(0, cut));
      entry.plain = entry.photo.normalize().toLowerCase();
      entry.order = entry.plain.replace(/\d+/g, (digits) => digits.padStart(12, "0"));
      this.entries.set(entry.id, entry);
    }
    if (entries.length || removed.length || !this.entries.size) {
      this.#arrange(this.selected.size > 0);
      this.dispatchEvent(new Event("entries"));
    }
    this.dispatchEvent(new Event("facts"));
  }

  // While there is a selection, finished photos keep their places, so that a fixed one does not jump away.
  #arrange(keepingPlaces) {
    const { filter, search, sort } = this.view;
    const order = ORDERS[filter === "unsure" && sort === "name" ? "doubt" : sort]; // that list has the worst first
    const words = search.normalize().toLowerCase();
    const kept = new Set(keepingPlaces ? this.shown.map((entry) => entry.id) : []);
    const fits = (entry) =>
      FILTERS[filter][1](entry) && entry.plain.includes(words) && this.isInView(entry);
    const entries = [...this.entries.values()].filter((entry) => kept.has(entry.id) || fits(entry));
    const earlier = keepingPlaces ? this.#placedAs : new Map();
    const placed = entries.map((entry) => [earlier.get(entry.id) ?? entry, entry]);
    this.#placedAs = new Map(placed.filter(([as]) => as.state !== "waiting").map(([as]) => [as.id, as]));
    this.shown = placed.sort(([a], [b]) => order(a, b) || compare(a.order, b.order)).map(([, entry]) => entry);
    this.sections = [];
    for (const { id } of sort === "light" && this.groups.length ? this.shown : []) {
      const number = (this.#ranks.get(id)?.group ?? -1) + 1;
      if (this.sections.at(-1)?.number !== number) this.sections.push({ number, ids: [] });
      this.sections.at(-1).ids.push(id);
    }
    this.selected = new Set(this.shown.map((entry) => entry.id).filter((id) => this.selected.has(id)));
    this.dispatchEvent(new Event("change"));
  }
}

export const shoot = new Shoot();
