// The shoot: every file's entry, kept current; which of them are shown, in what order; and the selection.
import { coalesced, json } from "./api.js";
import { say } from "./page.js";

export const FILTERS = {
  all: ["All photos", (entry) => entry.state !== "passed"],
  auto: ["Auto", (entry) => entry.kind === "auto" && entry.state !== "failed"],
  picked: ["Picked", (entry) => entry.kind === "picked"],
  folder: ["Folder setting", (entry) => entry.kind === "folder"],
  failed: ["Failed", (entry) => entry.state === "failed"],
  passed: ["Passed over", (entry) => entry.state === "passed"],
};
const compare = (a, b) => (a < b ? -1 : a > b ? 1 : 0);
const bySize = (a, b) => (b.size ?? -1) - (a.size ?? -1);
const ORDERS = {
  name: () => 0,
  taken: (a, b) => compare(a.taken, b.taken),
  size: bySize,
  doubt: (a, b) => (a.confidence ?? 2) - (b.confidence ?? 2) || bySize(a, b),
};

class Shoot extends EventTarget {
  entries = new Map();
  shown = [];
  selected = new Set();
  current = null; // the id that the keyboard is on
  facts = null;
  view = { filter: "all", folder: "", search: "", sort: "name" };
  isBusy = () => false; // while the user drags, the server's time goes to previews
  #anchor = null;
  #version = 0; // of the last listing
  #editVersion = 0; // answers may overtake each other, and the higher version holds
  #timer;

  get selection() {
    return this.shown.filter((entry) => this.selected.has(entry.id) && entry.state !== "passed");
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
          [this.#version, this.facts] = [version, facts];
          this.#merge(entries, removed);
        }
      }
    } catch (error) {
      say(error.message, "error");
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

  // While there is a selection, photos keep their places, so that a fixed one does not jump away.
  #arrange(keepingPlaces) {
    const { filter, folder, search, sort } = this.view;
    const words = search.normalize().toLowerCase();
    const kept = keepingPlaces ? this.shown.map((entry) => this.entries.get(entry.id)).filter(Boolean) : [];
    const placed = new Set(kept);
    const fits = (entry) =>
      FILTERS[filter][1](entry) && entry.plain.includes(words) && (!folder || entry.photo.startsWith(`${folder}/`));
    const others = [...this.entries.values()].filter((entry) => !placed.has(entry) && fits(entry));
    this.shown = [...kept, ...others.sort((a, b) => ORDERS[sort](a, b) || compare(a.order, b.order))];
    this.selected = new Set(this.shown.map((entry) => entry.id).filter((id) => this.selected.has(id)));
    this.dispatchEvent(new Event("change"));
  }
}

export const shoot = new Shoot();
