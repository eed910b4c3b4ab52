// The grid. Only the rows in view exist, so ten thousand photos cost no more than a screenful.
import { drawHeadings } from "./groups.js";
import { Layout } from "./layout.js";
import { $, clamp, element, isPressed, press } from "./page.js";
import { shoot } from "./shoot.js";
import { loadThumbnails, thumbnailOf } from "./thumbnails.js";
import { tagOf } from "./words.js";

const MARGIN = 6;
const CAPTION = 34;
const HEADING = 48;

const list = $("list");
const tiles = new Map();
let [columns, width, row] = [1, 0, 1];
let layout, laidOut;
let sharedNames = new Set();
let serial = 0;
let onOpen;

function fill(tile, entry) {
  const [look, label] = tagOf(entry, shoot.isUnsure(entry));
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
  tile.title = [entry.photo, entry.error ?? entry.origin, ...(shoot.isUnsure(entry) ? [entry.why_unsure] : []), ...(entry.notes ?? [])].join("\n");
  Object.assign(tile, { entry, sharedNames, groupsKey: shoot.groupsKey });
}

function wantedThumbnails() {
  const side = width * devicePixelRatio > 340 ? 640 : 320;
  return [...list.children].map((tile) => [tile.picture, thumbnailOf(tile.entry, side, isPressed("originals"))]);
}

function draw() {
  list.hidden = !shoot.shown.length;
  $("empty").hidden = !list.hidden;
  if ($("shoot").hidden) return;
  const room = Math.max(1, list.clientWidth - 2 * MARGIN);
  columns = Math.max(1, Math.round(room / $("size").valueAsNumber));
  width = room / columns;
  row = Math.round(0.72 * (width - 10)) + CAPTION;
  const sizes = shoot.sections.length ? shoot.sections.map(({ ids }) => ids.length) : [shoot.shown.length];
  const shape = [sizes, columns, row, shoot.sections.length ? HEADING : 0];
  if (String(shape) !== laidOut) [layout, laidOut] = [new Layout(...shape), String(shape)];
  const lengths = { width, row, height: layout.height + 2 * MARGIN };
  for (const [name, length] of Object.entries(lengths)) list.style.setProperty(`--${name}`, `${length}px`);

  const scrolled = Math.min(list.scrollTop, Math.max(0, lengths.height - list.clientHeight));
  const places = layout.between(scrolled - MARGIN, scrolled + list.clientHeight + row / 2).flatMap(({ top, first, count }) =>
    Array.from({ length: count }, (_, column) => ({ top, column, index: first + column })));
  const inView = places.map(({ index }) => shoot.shown[index]);
  drawHeadings(shoot.sections, layout.headings.map((top) => top + MARGIN - scrolled), onOpen);
  const wanted = new Set(inView.map((entry) => entry.id));
  for (const [id, tile] of tiles) if (!wanted.has(id)) tiles.delete(id) && tile.remove();
  inView.forEach((entry, offset) => {
    const tile = tiles.get(entry.id) ?? newTile(entry.id);
    const { top, column, index } = places[offset];
    if (tile.entry !== entry || tile.sharedNames !== sharedNames || tile.groupsKey !== shoot.groupsKey) fill(tile, entry);
    if (list.children[offset] !== tile) list.insertBefore(tile, list.children[offset] ?? null);
    tile.classList.toggle("current", entry.id === shoot.current);
    const aria = { selected: shoot.selected.has(entry.id), posinset: index + 1, setsize: shoot.shown.length };
    for (const [name, value] of Object.entries(aria)) tile.setAttribute(`aria-${name}`, value);
    tile.style.top = `${MARGIN + top}px`;
    tile.style.left = `${MARGIN + column * width}px`;
  });
  if (tiles.has(shoot.current)) list.setAttribute("aria-activedescendant", tiles.get(shoot.current).id);
  else list.removeAttribute("aria-activedescendant");
  loadThumbnails(wantedThumbnails);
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
  const top = layout?.rows[layout.rowOf(shoot.index)]?.top ?? 0;
  list.scrollTop = clamp(list.scrollTop, top + row + 2 * MARGIN - list.clientHeight, top - (shoot.sections.length ? HEADING : 0));
  draw();
}

export function flip() {
  press("originals");
  loadThumbnails();
}

// Gives whether the key was the grid's.
export function gridKey(event) {
  const page = Math.max(1, Math.floor(list.clientHeight / row));
  const rows = { ArrowUp: -1, ArrowDown: 1, PageUp: -page, PageDown: page }[event.key];
  const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key] ?? rows;
  if (!shoot.shown.length) return false;
  if (step) {
    const isFirstKey = shoot.index < 0 && Number.isFinite(step);
    const index = isFirstKey ? 0 : rows ? layout.below(shoot.index, rows) : clamp(shoot.index + step, 0, shoot.shown.length - 1);
    shoot.select(shoot.shown[index].id, howToSelect(event, "move"));
    list.focus();
    reveal();
  } else if (event.key === " ") shoot.index >= 0 && shoot.select(shoot.current, "toggle");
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
