// The list of photos. Only the rows in view exist, so thousands cost no more than a dozen.
import { $, address, coalesced } from "./api.js";

const COLUMNS = 2;
const ROW_HEIGHT = 116;

export class Gallery {
  #all = [];
  #shown = [];
  #tiles = new Map();
  #current = null;
  #onOpen;

  constructor(onOpen) {
    this.#onOpen = onOpen;
    $("list").addEventListener("scroll", () => this.#draw());
    addEventListener("resize", () => this.#draw());
    for (const id of ["search", "state"]) $(id).addEventListener("input", () => this.show(this.#all));
  }

  show(photos) {
    const words = $("search").value.normalize().toLowerCase();
    const state = $("state").value;
    this.#all = photos;
    this.#shown = photos.filter((p) => p.photo.normalize().toLowerCase().includes(words) && (!state || p.state === state));
    const counts = ["waiting", "done", "failed"].map((s) => `${photos.filter((p) => p.state === s).length} ${s}`);
    $("count").textContent = counts.join(" · ");
    $("tiles").style.height = `${Math.ceil(this.#shown.length / COLUMNS) * ROW_HEIGHT}px`;
    if (!this.#current) this.step(1);
    this.#draw();
  }

  step(by) {
    const index = this.#shown.findIndex((p) => p.id === this.#current) + by;
    if (!this.#shown[index]) return;
    const list = $("list");
    const top = Math.floor(index / COLUMNS) * ROW_HEIGHT;
    list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + ROW_HEIGHT - list.clientHeight));
    this.#open(this.#shown[index]);
  }

  #open(photo) {
    this.#current = photo.id;
    this.#draw();
    this.#onOpen(photo);
  }

  #draw() {
    const { scrollTop, clientHeight } = $("list");
    const first = Math.floor(scrollTop / ROW_HEIGHT) * COLUMNS;
    const inView = this.#shown.slice(first, first + (Math.ceil(clientHeight / ROW_HEIGHT) + 1) * COLUMNS);
    const tiles = new Map();
    inView.forEach((photo, offset) => {
      const key = `${photo.id} ${photo.version}`;
      const tile = this.#tiles.get(key) ?? this.#newTile(photo);
      const index = first + offset;
      tile.className = `tile ${photo.state}`;
      tile.title = `${photo.photo}\n${photo.state}: ${photo.error ?? photo.origin}`;
      tile.setAttribute("aria-current", photo.id === this.#current);
      tile.style.top = `${Math.floor(index / COLUMNS) * ROW_HEIGHT}px`;
      tile.style.left = `${(index % COLUMNS) * (100 / COLUMNS)}%`;
      tiles.set(key, tile);
    });
    for (const [key, tile] of this.#tiles) if (!tiles.has(key)) tile.remove();
    this.#tiles = tiles;
    this.#loadThumbnails();
  }

  #newTile(photo) {
    const tile = document.createElement("button");
    const picture = tile.appendChild(new Image());
    picture.alt = "";
    picture.dataset.pending = address(`/${photo.id}/thumbnail`, { version: photo.version });
    tile.appendChild(document.createElement("span")).textContent = photo.photo.split("/").pop();
    tile.addEventListener("click", () => this.#open(photo));
    return $("tiles").appendChild(tile);
  }

  // One at a time, so that thumbnails never use up the connections that a click needs.
  #loadThumbnails = coalesced(async () => {
    for (let picture; (picture = $("tiles").querySelector("img[data-pending]")); ) {
      picture.src = picture.dataset.pending;
      delete picture.dataset.pending;
      await picture.decode().catch(() => picture.removeAttribute("src"));
    }
  });
}
