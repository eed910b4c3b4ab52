// The grid. Only the rows in view exist, so ten thousand photos cost no more than a screenful.
import { address } from "./api.js";
import { $, clamp, element, isPressed, press } from "./page.js";
import { shoot } from "./shoot.js";

const MARGIN = 6;
const CAPTION = 34;
const UNSURE_BELOW = 0.5;
const AT_ONCE = 3; // thumbnails must not use up the connections that a click needs

const list = $("list");
const tiles = new Map();
let [columns, width, row, loading] = [1, 0, 1, 0];
let sharedNames = new Set();
let serial = 0;
let onOpen;

function tag({ state, kind, confidence }) {
  if (state !== "done") return [state, state === "passed" ? "passed over" : state];
  if (kind !== "auto") return kind === "folder" ? ["folder-set", "folder"] : ["picked", "picked"];
  const sure = confidence < 0.995 ? ` ${Math.round(100 * confidence)}%` : "";
  return [confidence < UNSURE_BELOW ? "unsure" : "auto", `auto${sure}`];
}

function fill(tile, entry) {
  const [look, label] = tag(entry);
  const folder = sharedNames.has(entry.name) && entry.folder ? element("bdi", "", `${entry.folder}/`) : "";
  const names = [element("span", "folder", folder), element("span", "name", element("bdi", "", entry.name))];
  const check = element("span", "check");
  check.setAttribute("aria-hidden", true);
  tile.replaceChildren(
    tile.picture,
    entry.error ? element("span", "reason", entry.error) : "",
    element("span", "caption", ...names, element("span", "tag", label)),
    check,
  );
  tile.className = `tile ${entry.state} ${look}`;
  tile.title = [entry.photo, entry.error ?? entry.origin, ...(entry.notes ?? [])].join("\n");
  Object.assign(tile, { entry, sharedNames });
}

function thumbnailOf({ id, state, version, stamp }) {
  if (state === "passed") return null;
  const side = width * devicePixelRatio > 340 ? 640 : 320;
  return address(`photos/${id}/thumbnail`, isPressed("originals") ? { side, version: stamp, original: 1 } : { side, version });
}

function loadThumbnails() {
  for (const tile of list.children) {
    if (loading >= AT_ONCE || $("shoot").hidden) return;
    const source = thumbnailOf(tile.entry);
    if (!source || source === tile.source) continue;
    tile.source = tile.picture.src = source;
    loading += 1;
    tile.picture
      .decode()
      .catch(() => source === tile.source && tile.picture.removeAttribute("src"))
      .finally(() => ((loading -= 1), loadThumbnails()));
  }
}

function draw() {
  list.hidden = !shoot.shown.length;
  $("empty").hidden = !list.hidden;
  if ($("shoot").hidden) return;
  const room = Math.max(1, list.clientWidth - 2 * MARGIN);
  columns = Math.max(1, Math.round(room / $("size").valueAsNumber));
  width = room / columns;
  row = Math.round(0.72 * (width - 10)) + CAPTION;
  const lengths = { width, row, height: Math.ceil(shoot.shown.length / columns) * row + 2 * MARGIN };
  for (const [name, length] of Object.entries(lengths)) list.style.setProperty(`--${name}`, `${length}px`);

  const first = Math.floor(Math.min(list.scrollTop, Math.max(0, lengths.height - list.clientHeight)) / row) * columns;
  const inView = shoot.shown.slice(first, first + (Math.ceil(list.clientHeight / row) + 1) * columns);
  const wanted = new Set(inView.map((entry) => entry.id));
  for (const [id, tile] of tiles) if (!wanted.has(id)) tiles.delete(id) && tile.remove();
  inView.forEach((entry, offset) => {
    const tile = tiles.get(entry.id) ?? newTile(entry.id);
    const index = first + offset;
    if (tile.entry !== entry || tile.sharedNames !== sharedNames) fill(tile, entry);
    if (list.children[offset] !== tile) list.insertBefore(tile, list.children[offset] ?? null);
    tile.classList.toggle("current", entry.id === shoot.current);
    const aria = { selected: shoot.selected.has(entry.id), posinset: index + 1, setsize: shoot.shown.length };
    for (const [name, value] of Object.entries(aria)) tile.setAttribute(`aria-${name}`, value);
    tile.style.top = `${MARGIN + Math.floor(index / columns) * row}px`;
    tile.style.left = `${MARGIN + (index % columns) * width}px`;
  });
  if (tiles.has(shoot.current)) list.setAttribute("aria-activedescendant", tiles.get(shoot.current).id);
  else list.removeAttribute("aria-activedescendant");
  loadThumbnails();
}

function newTile(id) {
  const tile = Object.assign(element("div"), { id: `tile-${serial++}`, picture: Object.assign(new Image(), { alt: "" }) });
  tile.setAttribute("role", "option");
  tiles.set(id, tile);
  return tile;
}

function howToSelect({ shiftKey, ctrlKey, metaKey }, withControl) {
  const control = ctrlKey || metaKey;
  return shiftKey ? (control ? "add range" : "range") : control ? withControl : "only";
}

export function reveal() {
  draw();
  const top = Math.floor(Math.max(0, shoot.index) / columns) * row;
  list.scrollTop = clamp(list.scrollTop, top + row + 2 * MARGIN - list.clientHeight, top);
  draw();
}

export function flip() {
  press("originals");
  loadThumbnails();
}

// Gives whether the key was the grid's.
export function gridKey(event) {
  const page = Math.max(1, Math.floor(list.clientHeight / row)) * columns;
  const steps = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns, PageUp: -page, PageDown: page };
  const step = { ...steps, Home: -Infinity, End: Infinity }[event.key];
  if (!shoot.shown.length) return false;
  if (step) {
    const index = shoot.index < 0 && Number.isFinite(step) ? 0 : clamp(shoot.index + step, 0, shoot.shown.length - 1);
    shoot.select(shoot.shown[index].id, howToSelect(event, "move"));
    list.focus();
    reveal();
  } else if (event.key === " " && shoot.index >= 0) shoot.select(shoot.current, "toggle");
  else if (event.key === "Enter" && shoot.index >= 0) onOpen(shoot.current);
  else return false;
  return true;
}

export function startGrid(open) {
  let byTouch = false;
  let choosing = false; // by touch: once a circle has been tapped, taps select and do not open
  onOpen = open;
  $("size").value = localStorage.getItem("size") ?? (innerWidth < 600 ? 170 : 220);
  $("size").addEventListener("input", () => (localStorage.setItem("size", $("size").value), reveal()));
  $("originals").addEventListener("click", flip);
  for (const key of ["search", "sort"]) $(key).addEventListener("input", () => shoot.show({ [key]: $(key).value }));
  list.addEventListener("scroll", draw);
  list.addEventListener("pointerdown", (event) => (byTouch = event.pointerType === "touch"));
  list.addEventListener("click", (event) => {
    const id = event.target.closest(".tile")?.entry.id;
    if (!id) return;
    choosing = event.target.matches(".check") || shoot.selected.size > 1 || (choosing && shoot.selected.size > 0);
    if (event.target.matches(".check") || (byTouch && choosing)) shoot.select(id, event.shiftKey ? "add range" : "toggle");
    else if (byTouch) open(id);
    else shoot.select(id, howToSelect(event, "toggle"));
  });
  list.addEventListener("dblclick", ({ target }) => {
    if (!byTouch && target.closest(".tile") && !target.matches(".check")) open(target.closest(".tile").entry.id);
  });
  new ResizeObserver(draw).observe($("shoot"));
  shoot.addEventListener("change", draw);
  shoot.addEventListener("view", () => ((list.scrollTop = 0), draw()));
  shoot.addEventListener("entries", () => {
    const [seen, shared] = [new Set(), new Set()];
    for (const { name } of shoot.entries.values()) (seen.has(name) ? shared : seen).add(name);
    if (shared.size !== sharedNames.size) sharedNames = shared;
    draw();
  });
}
