// @ts-check
// The header: how far the correcting has come, and the switch for the whole shoot's model.
import { json } from "./api.js";
import { button, byId, node } from "./dom.js";
import { inTurn, save } from "./edits.js";
import { counted, say } from "./page.js";
import { shoot } from "./shoot.js";
import { timeLeft } from "./words.js";

const RECENT_MS = 20_000;
const choice = byId("model", HTMLSelectElement);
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
  if (shoot.isCutOff) return ["gone", "graypoint has stopped. Start it again, and open its new address"];
  const counts = { waiting: 0, done: 0, failed: 0, passed: 0 };
  for (const { state } of shoot.entries.values()) counts[/** @type {keyof typeof counts} */ (state)] += 1;
  const [total, left] = [counts.waiting + counts.done + counts.failed, secondsLeft(counts.waiting)];
  if (!total) return ["", "No photos yet"];
  if (!counts.waiting) {
    return ["done", `${counts.failed ? `Done, but ${counts.failed} failed` : "All done"}. The files are in ${shoot.facts.outbox_path}`];
  }
  if (!shoot.facts.running && !shoot.facts.helping) return ["", `${counted(counts.waiting, "photo")} waiting. Not correcting yet`];
  const share = `${(total - counts.waiting).toLocaleString("en")} of ${total.toLocaleString("en")}`;
  return ["", `Correcting: ${share} done${left === null ? "" : `, ${timeLeft(left)}`}`];
}

function drawModel() {
  const { model, configured_model } = shoot.facts;
  for (const [value, label] of [[`${configured_model} auto`, configured_model], [shoot.model, `${model}, caution ${shoot.caution}`]]) {
    if (![...choice.options].some((each) => each.value === value)) choice.add(new Option(label, value));
  }
  choice.value = shoot.model;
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
    await save("the change of model", () => json("model", { name, caution }, {}), true);
    say(`The photos on auto, and the synced ones, are redone with this model. ${label}.`);
    await shoot.refresh();
  });
}

choice.addEventListener("change", choose);
button("redo-model").addEventListener("click", choose);
shoot.addEventListener("facts", () => {
  if (!shoot.facts && !shoot.isCutOff) return;
  const [look, text] = progress();
  Object.assign(node("progress"), { className: look, textContent: text, title: text });
  node("daemon").textContent = shoot.facts?.running && !shoot.isCutOff ? "Daemon running" : "";
  if (shoot.facts) drawModel();
});
