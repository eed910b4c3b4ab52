// Wires the grid, the editor, the buttons and the keys together.
import "./adding.js";
import { flushAdjustment } from "./adjusting.js";
import "./aside.js";
import { startControls } from "./controls.js";
import { download } from "./downloads.js";
import { Editor } from "./editor.js";
import * as edits from "./edits.js";
import { startFilmstrip } from "./filmstrip.js";
import { isForAControl } from "./focus.js";
import { offerToUnset } from "./folders.js";
import { flip, gridKey, reveal, startGrid } from "./grid.js";
import "./header.js";
import { $, press, say } from "./page.js";
import { noteOpen, startPlaces } from "./places.js";
import { inOrder, isIdle } from "./queue.js";
import "./repairs.js";
import { shoot } from "./shoot.js";
import "./sidebar.js";
import { openSurvey } from "./survey.js";
import { openSync } from "./sync.js";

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
// From the open or the selected photo, if there is one.
function sync() {
  flush();
  const near = isEditing() || shoot.selected.has(shoot.current) ? shoot.current : null;
  openSync({ near, source: near });
}
// In the editor it moves on. After the last unsure photo comes the grid.
function looksFine(entries) {
  const isOfUnsure = shoot.view.filter === "unsure";
  const marking = edits.markFine(entries);
  if (!isEditing() || entries[0].fine) return;
  const next = shoot.shown.slice(shoot.index + 1).find((entry) => !isOfUnsure || shoot.isUnsure(entry));
  if (next) return open(next.id);
  if (!isOfUnsure) return;
  close();
  marking.then(() => isEditing() || shoot.selectAll(false));
}
function setAside() {
  const entries = shoot.shown.filter(({ id }) => shoot.selected.has(id));
  flush();
  if (entries.length) edits.setAside(entries);
}
function setAsideAndMoveOn(entries) {
  const next = shoot.shown[shoot.index + 1];
  edits.setAside(entries);
  if (next) open(next.id);
  else close();
}
function travel(way) {
  return () => {
    if (way === "undo" && isEditing() && editor.eyedropper.undoCorner()) return;
    flush();
    edits.travel(way);
  };
}
function resetPhotos(entries) {
  const hadCorners = isEditing() && editor.eyedropper.dropCorners();
  if (!hadCorners || edits.hasOwnSetting(entries[0])) edits.reset(entries, offerToUnset);
}
const actions = {
  "survey-open": () => shoot.selection.length > 1 && openSurvey(shoot.selection, open),
  reset: onPhotos(resetPhotos),
  fine: onPhotos(looksFine),
  aside: setAside,
  "aside-one": onPhotos(setAsideAndMoveOn),
  "as-shot": onPhotos(edits.asShot),
  "anyway-all": onPhotos(edits.correctAnyway),
  "anyway-one": () => (editor.correctAnyway(), $("stage").focus()),
  download: onPhotos(download),
  sync,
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
  zoom: () => editor.stage.toggleZoom(editor.tool.lastPoint),
};
const { reset, undo, redo } = actions;
const COMMON_KEYS = { s: sync, r: reset, d: actions.download, z: undo, Z: redo, k: actions.fine, o: actions["as-shot"], "?": actions.help };
const GRID_KEYS = { ...COMMON_KEYS, b: flip, n: actions["survey-open"], escape: actions["select-none"] };
const EDITOR_KEYS = {
  ...COMMON_KEYS,
  ...{ b: actions.compare, y: actions.split, h: actions.hand, f: actions.zoom, g: close },
  ...{ escape: () => (editor.pins.isAdding ? editor.pins.arm(false) : close()) },
  ...{ a: () => editor.auto(), o: () => editor.asShot(), w: () => editor.toggleWeights() },
  ...{ l: () => editor.pins.arm(), m: () => editor.pins.toggleArea(), delete: () => editor.tool.remove(), backspace: () => editor.tool.remove() },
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

function onKey(event) {
  const { shiftKey } = event;
  const key = event.key.toLowerCase();
  if (!(isEditing() ? editorKey(event) : gridKey(event))) {
    const withControl = { z: shiftKey ? redo : undo, y: redo, a: !isEditing() && actions["select-all"] };
    const plain = isEditing() ? EDITOR_KEYS : GRID_KEYS;
    const action = event.ctrlKey || event.metaKey ? withControl[key] : plain[shiftKey && key === "z" ? "Z" : key];
    if (!action) return;
    action();
  }
  event.preventDefault();
}

const needsPhoto = ({ key, shiftKey }) => isEditing() && (/^(Enter|Delete|Backspace|[aolmf1-8])$/i.test(key) || (shiftKey && key in ARROWS));
addEventListener("keydown", (event) => {
  if (!event.altKey && !isForAControl(event)) inOrder(() => onKey(event), () => needsPhoto(event));
});
addEventListener("keyup", (event) => {
  if (event.key !== " ") return;
  if (!isForAControl(event)) event.preventDefault(); // or a button that has the focus would be pressed
  inOrder(() => editor.stage.holdSpace(false));
});
addEventListener("blur", () => editor.stage.holdSpace(false));
addEventListener("beforeunload", (event) => {
  flush();
  if (!isIdle()) event.preventDefault();
});
for (const [name, action] of Object.entries(actions)) {
  for (const button of document.querySelectorAll(`button#${name}, [data-do="${name}"]`)) button.addEventListener("click", () => inOrder(action));
}

shoot.addEventListener("change", () => {
  const entries = inHand();
  for (const id of ["fine-one", "fine-all"]) press(id, entries.length > 0 && entries.every(({ fine }) => fine));
});

shoot.isBusy = () => editor.isBusy || editor.hasUnsaved;
startGrid(open);
startFilmstrip((id) => inOrder(() => open(id)));
startControls(open);
startPlaces((id) => (id ? open(id) : close()));
shoot.addEventListener("entries", function focusTheGrid() {
  if (!shoot.entries.size) return;
  shoot.removeEventListener("entries", focusTheGrid);
  if (!isEditing() && [document.body, $("add-first")].includes(document.activeElement)) $("list").focus();
});
shoot.refresh();
