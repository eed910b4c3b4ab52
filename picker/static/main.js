// Wires the grid, the editor, the buttons and the keys together.
import { flushAdjustment } from "./adjusting.js";
import { Editor } from "./editor.js";
import * as edits from "./edits.js";
import { startFilmstrip } from "./filmstrip.js";
import { isForAControl } from "./focus.js";
import { offerToUnset } from "./folders.js";
import { flip, gridKey, reveal, startGrid } from "./grid.js";
import { correctTogether } from "./groups.js";
import "./header.js";
import { $, counted, press, say } from "./page.js";
import { noteOpen, startPlaces } from "./places.js";
import { shoot } from "./shoot.js";
import "./sidebar.js";
import { download } from "./transfers.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN_STEP = 120;
const editor = new Editor(step);
const isEditing = () => !$("editor").hidden;

function open(id) {
  const entry = shoot.entries.get(id);
  if (entry.state === "passed") return say(`${entry.photo}: ${entry.error}.`, "warning");
  flushAdjustment();
  if (!isEditing()) {
    [$("shoot").hidden, $("editor").hidden] = [true, false];
    $("stage").focus();
  }
  editor.open(id);
  shoot.select(id, shoot.selected.size > 1 ? "move" : "only"); // a selection waits for what is copied here
  noteOpen(id);
}

function close() {
  editor.open(null);
  [$("shoot").hidden, $("editor").hidden] = [false, true];
  shoot.dispatchEvent(new Event("change"));
  reveal();
  $("list").focus();
  noteOpen(null);
}

function step(by) {
  const next = shoot.shown[shoot.index + by];
  if (next) open(next.id);
}

const flush = () => (editor.flush(), flushAdjustment());
const inHand = () => (isEditing() ? [shoot.entries.get(shoot.current)].filter(Boolean) : shoot.selection);

// An action on the open photo, or else on the selection.
const onPhotos = (action) => () => {
  const entries = inHand();
  flush();
  if (entries.length) action(entries);
};
const travel = (way) => () => (flush(), edits.travel(way));
const actions = {
  copy: onPhotos((entries) => edits.copy(entries.find(({ id }) => id === shoot.current) ?? entries[0])),
  paste: onPhotos(edits.paste),
  pool: onPhotos(edits.pool),
  reset: onPhotos((entries) => edits.reset(entries, offerToUnset)),
  fine: onPhotos(edits.markFine),
  "as-shot": onPhotos(edits.asShot),
  download: onPhotos(download),
  together: () => (flush(), correctTogether()),
  undo: travel("undo"),
  redo: travel("redo"),
  help: () => $("keys").showModal(),
  open: onPhotos((entries) => open((entries.find(({ id }) => id === shoot.current) ?? entries[0]).id)),
  close,
  previous: () => step(-1),
  next: () => step(1),
  "select-all": () => shoot.selectAll(),
  "select-none": () => shoot.selectAll(false),
  compare: () => editor.stage.toggle("compare"),
  split: () => editor.stage.toggle("split"),
  hand: () => editor.stage.toggle("hand"),
  zoom: () => editor.stage.toggleZoom(editor.pins.lastPoint),
};
const { copy, paste, reset, undo, redo } = actions;
const COMMON_KEYS = { c: copy, v: paste, r: reset, d: actions.download, z: undo, Z: redo, k: actions.fine, o: actions["as-shot"], "?": actions.help };
const GRID_KEYS = { ...COMMON_KEYS, b: flip, p: actions.pool, escape: actions["select-none"] };
const EDITOR_KEYS = {
  ...COMMON_KEYS,
  ...{ b: actions.compare, y: actions.split, h: actions.hand, f: actions.zoom, g: close },
  ...{ escape: () => (editor.pins.isAdding ? editor.pins.arm(false) : close()) },
  ...{ a: () => editor.auto(), o: () => editor.asShot(), s: () => editor.flush() },
  ...{ l: () => editor.pins.arm(), m: () => editor.pins.toggleArea(), delete: () => editor.pins.remove() },
};

function editorKey({ key, shiftKey, ctrlKey, metaKey }) {
  const arrow = ARROWS[key];
  if (arrow && shiftKey) editor.nudge(...arrow);
  else if (arrow && (ctrlKey || metaKey)) editor.stage.pan(...arrow.map((way) => way * PAN_STEP));
  else if (arrow) step(arrow[0] + arrow[1]);
  else if (key === "Enter") editor.placePoint(shiftKey);
  else if (key === " ") editor.stage.holdSpace(true);
  else if (/^[1-8]$/.test(key) && !ctrlKey && !metaKey) editor.pins.choose(key - 1);
  else return false;
  return true;
}

addEventListener("keydown", (event) => {
  const { shiftKey } = event;
  const key = event.key.toLowerCase();
  if (event.altKey || isForAControl(event)) return;
  if (!(isEditing() ? editorKey(event) : gridKey(event))) {
    const withControl = { c: copy, v: paste, z: shiftKey ? redo : undo, y: redo, a: !isEditing() && actions["select-all"] };
    const plain = isEditing() ? EDITOR_KEYS : GRID_KEYS;
    const action = event.ctrlKey || event.metaKey ? withControl[key] : plain[shiftKey && key === "z" ? "Z" : key];
    if (!action) return;
    action();
  }
  event.preventDefault();
});
addEventListener("keyup", (event) => {
  if (event.key !== " ") return;
  if (!isForAControl(event)) event.preventDefault(); // or a button that has the focus would be pressed
  editor.stage.holdSpace(false);
});
addEventListener("blur", () => editor.stage.holdSpace(false));
addEventListener("beforeunload", (event) => {
  flush();
  if (edits.isSaving()) event.preventDefault();
});
for (const [name, action] of Object.entries(actions)) {
  for (const button of document.querySelectorAll(`button#${name}, [data-do="${name}"]`)) button.addEventListener("click", action);
}

shoot.addEventListener("change", () => {
  const [chosen, waiting] = [shoot.selection.length, shoot.shown.filter(({ state }) => state === "waiting").length];
  const total = counted(shoot.shown.length, shoot.view.filter === "passed" ? "file" : "photo");
  $("count").textContent = (chosen ? `${chosen.toLocaleString("en")} of ${total}` : total) + (waiting ? ` · ${waiting} waiting` : "");
  if (shoot.facts) $("empty").textContent = shoot.entries.size ? "Nothing matches." : `Drop photos or folders here, or into ${shoot.facts.inbox}.`;
  for (const button of document.querySelectorAll("[data-needs]")) {
    button.disabled = !(chosen || isEditing()) || (button.dataset.needs === "clipboard" && !edits.hasCopy());
  }
  const entries = inHand();
  for (const id of ["fine-one", "fine-all"]) press(id, entries.length > 0 && entries.every(({ fine }) => fine));
});

shoot.isBusy = () => editor.isBusy;
startGrid(open);
startFilmstrip(open);
startPlaces((id) => (id ? open(id) : close()));
shoot.refresh();
