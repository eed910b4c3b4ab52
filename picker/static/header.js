// @ts-check
// The header: how far the correcting has come, and the switch for the whole shoot's model.
import { button, byId, node } from "./dom.js";
import { save } from "./edits.js";
import { isBeingBrowsed, onChosen } from "./menus.js";
import { dismiss, notify } from "./notices.js";
import { counted, say } from "./page.js";
import { inTurn } from "./queue.js";
import { shoot } from "./shoot.js";
import { openSync } from "./sync.js";
import { uploads } from "./uploads.js";
import { timeLeft } from "./words.js";

const RECENT_MS = 20_000;
const choice = byId("model", HTMLSelectElement);
const OFFERED = choice.options.length;
/** When how many photos were waiting. @type {{at: number, waiting: number}[]} */
let history = [];

/** @param {number} waiting */
function secondsLeft(waiting) {
  const at = performance.now();
  if (waiting > (history.at(-1)?.waiting ?? 0)) history = [];
  history = [...history.filter((each) => at - each.at < RECENT_MS), { at, waiting }];
  const done = history[0].waiting - waiting;
  return done > 0 ? (waiting * (at - history[0].at)) / done / 1000 : null;
}

function progress() {
  if (shoot.isCutOff) return ["gone", "No connection. If graypoint has stopped, start it again and open its new address"];
  if (uploads.isActive) return ["adding", uploads.progress];
  const counts = { waiting: 0, done: 0, failed: 0, passed: 0 };
  for (const { state } of shoot.entries.values()) counts[/** @type {keyof typeof counts} */ (state)] += 1;
  const [total, left] = [counts.waiting + counts.done + counts.failed, secondsLeft(counts.waiting)];
  if (!counts.waiting && uploads.missing.length) return ["gone", `${counted(uploads.missing.length, "file")} did not arrive`];
  if (!total) return ["", "No photos yet"];
  if (!counts.waiting) {
    return ["done", `${counts.failed ? `Done, but ${counts.failed} failed` : "All done"}. The files are in ${shoot.facts.outbox_path}`];
  }
  if (!shoot.facts.running && !shoot.facts.helping) return ["", `${counted(counts.waiting, "photo")} waiting. Not correcting yet`];
  const share = `${(total - counts.waiting).toLocaleString("en")} of ${total.toLocaleString("en")}`;
  return ["", `Correcting: ${share} done${left === null ? "" : `, ${timeLeft(left)}`}`];
}

/** Besides the usual models, the menu has the one in use and the one that the page was started with. */
function drawMenu() {
  const { model, configured_model } = shoot.facts;
  const wanted = new Map([[shoot.model, `${model}, caution ${shoot.caution}`], [`${configured_model} auto`, configured_model]]);
  for (const each of [...choice.options].slice(OFFERED)) if (!wanted.has(each.value)) each.remove();
  for (const [value, label] of wanted) {
    if (![...choice.options].some((each) => each.value === value)) choice.add(new Option(label, value));
  }
  choice.value = shoot.model;
}

function drawModel() {
  if (!isBeingBrowsed(choice)) drawMenu();
  let others = 0;
  for (const entry of shoot.entries.values()) others += entry.other_model ? 1 : 0;
  button("redo-model").hidden = !others;
  button("redo-model").textContent = `Redo ${others.toLocaleString("en")} made with another model`;
}

function choose() {
  const [, name, caution] = /(.*) (.*)/.exec(choice.value) ?? [];
  const label = choice.selectedOptions[0].text;
  inTurn(async () => {
    say("Changing the model…");
    await save("the change of model", () => ["model", { name, caution }, {}], true);
    say(`The photos on auto are redone with this model. ${label}.`);
    offerSync();
    await shoot.refresh();
  });
}

function offerSync() {
  const { length } = [...shoot.entries.values()].filter(({ recipe }) => recipe?.derived);
  if (!length) return;
  const text = `${counted(length, "synced photo")} ${length === 1 ? "keeps its" : "keep their"} colour. For the new model to count there too, sync again.`;
  notify("model", [text], { "Sync…": () => openSync({ scope: "all" }), Dismiss: () => dismiss("model") });
}

function drawProgress() {
  if (!shoot.facts && !shoot.isCutOff) return;
  const [look, text] = progress();
  Object.assign(node("progress"), { className: look, textContent: text, title: text });
  node("daemon").textContent = shoot.facts?.running && !shoot.isCutOff ? "Daemon running" : "";
}

onChosen(choice, choose, () => shoot.model);
button("redo-model").addEventListener("click", choose);
shoot.addEventListener("saved", () => dismiss("model"));
shoot.addEventListener("uploads", drawProgress);
shoot.addEventListener("facts", () => {
  drawProgress();
  if (shoot.facts) drawModel();
});
