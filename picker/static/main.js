// Wires the grid, the editor, the buttons and the keys together.
import { Editor } from "./editor.js";
import * as edits from "./edits.js";
import { flip, gridKey, reveal, startGrid } from "./grid.js";
import { $, counted, say } from "./page.js";
import { shoot } from "./shoot.js";
import "./sidebar.js";
import { download } from "./transfers.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAN_STEP = 120;
const editor = new Editor();
const isEditing = () => !$("editor").hidden;

function open(id) {
  const entry = shoot.entries.get(id);
  if (entry.state === "passed") return say(`${entry.photo}: ${entry.error}.`, "warning");
  shoot.select(id, shoot.selected.size > 1 ? "move" : "only"); // a selection waits for what is copied here
  if (!isEditing()) {
    [$("shoot").hidden, $("editor").hidden] = [true, false];
    $("stage").focus();
  }
  editor.open(id);
}

function close() {
  editor.open(null);
  [$("shoot").hidden, $("editor").hidden] = [false, true];
  reveal();
  $("list").focus();
}

function step(by) {
  const next = shoot.shown[shoot.index + by];
  if (next) open(next.id);
}

// An action on the open photo, or else on the selection.
const onPhotos = (action) => () => {
  const entries = isEditing() ? [shoot.entries.get(shoot.current)].filter(Boolean) : shoot.selection;
  editor.flush();
  if (entries.length) action(entries);
};
const travel = (way) => () => (editor.flush(), edits.travel(way));
const actions = {
  copy: onPhotos((entries) => edits.copy(entries.find(({ id }) => id === shoot.current) ?? entries[0])),
  paste: onPhotos(edits.paste),
  pool: onPhotos(edits.pool),
  reset: onPhotos(edits.reset),
  download: onPhotos(download),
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
  zoom: () => editor.stage.toggleZoom(editor.lastPoint),
};
const { copy, paste, reset, undo, redo } = actions;
const COMMON_KEYS = { c: copy, v: paste, r: reset, d: actions.download, z: undo, Z: redo, "?": actions.help };
const GRID_KEYS = { ...COMMON_KEYS, b: flip, p: actions.pool, escape: actions["select-none"] };
const EDITOR_KEYS = {
  ...COMMON_KEYS,
  ...{ b: actions.compare, y: actions.split, h: actions.hand, f: actions.zoom, g: close, escape: close },
  ...{ a: () => editor.auto(), s: () => editor.flush() },
};

function editorKey({ key, shiftKey, ctrlKey, metaKey }) {
  const arrow = ARROWS[key];
  if (arrow && shiftKey) editor.nudge(...arrow);
  else if (arrow && (ctrlKey || metaKey)) editor.stage.pan(...arrow.map((way) => way * PAN_STEP));
  else if (arrow) step(arrow[0] + arrow[1]);
  else if (key === "Enter") editor.placePoint(shiftKey);
  else if (key === " ") editor.stage.spaceHeld = true;
  else return false;
  return true;
}

addEventListener("keydown", (event) => {
  const { target, shiftKey } = event;
  const key = event.key.toLowerCase();
  if (event.altKey || target.closest("dialog") || target.matches("#search")) return;
  const isControls = target.matches(key === "enter" || key === " " ? "button, select" : "input, select");
  if (isControls || !(isEditing() ? editorKey(event) : gridKey(event))) {
    const withControl = { c: copy, v: paste, z: shiftKey ? redo : undo, y: redo, a: !isEditing() && actions["select-all"] };
    const plain = isEditing() ? EDITOR_KEYS : GRID_KEYS;
    const action = event.ctrlKey || event.metaKey ? withControl[key] : plain[shiftKey && key === "z" ? "Z" : key];
    if (!action) return;
    action();
  }
  event.preventDefault();
});
for (const type of ["keyup", "blur"]) addEventListener(type, () => (editor.stage.spaceHeld = false));
addEventListener("beforeunload", (event) => {
  editor.flush();
  if (edits.isSaving()) event.preventDefault();
});
for (const [name, action] of Object.entries(actions)) {
  for (const button of document.querySelectorAll(`button#${name}, [data-do="${name}"]`)) button.addEventListener("click", action);
}

shoot.addEventListener("change", () => {
  const [chosen, waiting] = [shoot.selection.length, shoot.shown.filter(({ state }) => state === "waiting").length];
  const total = counted(shoot.shown.length, shoot.view.filter === "passed" ? "file" : "photo");
  $("count").textContent = (chosen ? `${chosen.toLocaleString("en")} of ${total}` : total) + (waiting ? ` · ${waiting} waiting` : "");
  $("empty").textContent = shoot.entries.size ? "Nothing matches." : "Drop photos or folders here, or into the inbox.";
  for (const button of document.querySelectorAll("[data-needs]")) {
    button.disabled = !(chosen || isEditing()) || (button.dataset.needs === "clipboard" && !edits.hasCopy());
  }
});
shoot.addEventListener("facts", () => {
  if (!shoot.facts) return;
  const { inbox, outbox, model, running, helping } = shoot.facts;
  $("daemon").textContent = running ? "Daemon running" : helping ? "Correcting" : "Not correcting yet";
  $("daemon").className = running || helping ? "running" : "";
  $("inbox").textContent = `· ${inbox} → ${outbox} · ${model}`;
});

shoot.isBusy = () => editor.isBusy;
startGrid(open);
shoot.refresh();
