// Wires the gallery, the editor and the keys together, and keeps the photos' states current.
import { $, call, coalesced } from "./api.js";
import { Editor, say } from "./editor.js";
import { Gallery } from "./gallery.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
let timer;

const refresh = coalesced(async () => {
  const started = performance.now();
  try {
    const { inbox, running, model, photos } = await (await call("")).json();
    $("inbox").textContent = `${inbox} · ${model}`;
    $("daemon").textContent = running ? "Daemon running" : "Daemon not running: saved picks wait for it";
    $("daemon").className = running ? "running" : "";
    gallery.show(photos);
  } catch (error) {
    say(error.message, "error");
  }
  clearTimeout(timer);
  timer = setTimeout(refresh, Math.max(2000, 30 * (performance.now() - started))); // rarer for a huge inbox
});

const editor = new Editor(refresh);
const gallery = new Gallery((photo) => editor.open(photo));
const actions = { b: () => editor.compare(), z: () => editor.undo(), a: () => editor.auto(), s: () => editor.save("photo") };

for (const [id, key] of Object.entries({ compare: "b", undo: "z", auto: "a", save: "s" })) {
  $(id).addEventListener("click", actions[key]);
}
$("save-folder").addEventListener("click", () => editor.save("folder"));

addEventListener("keydown", (event) => {
  const arrow = ARROWS[event.key];
  const key = event.key.toLowerCase();
  const isBrowsers = event.altKey || ((event.ctrlKey || event.metaKey) && !"sz".includes(key));
  if (isBrowsers || event.target.matches(arrow ? "input, select" : "#search, select")) return;
  if (arrow && event.shiftKey) editor.nudge(...arrow);
  else if (arrow) gallery.step(arrow[0] + 2 * arrow[1]);
  else if (actions[key]) actions[key]();
  else return;
  event.preventDefault();
});
addEventListener("beforeunload", (event) => editor.hasUnsaved && event.preventDefault());

refresh();
