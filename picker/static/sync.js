// @ts-check
// Sync: shows each photo before and after, and saves those that stay ticked.
import { address, json } from "./api.js";
import { button, byId, messageOf, newButton, node } from "./dom.js";
import { save } from "./edits.js";
import { counted, element, say } from "./page.js";
import { inTurn } from "./queue.js";
import { onceConnected, pause } from "./retries.js";
import { shoot } from "./shoot.js";
import { correctionMenu, photosMenu, SyncChoices } from "./sync_choices.js";
import { thumbnailOf } from "./thumbnails.js";

/**
 * @typedef {import("./words.js").Entry} Entry
 * @typedef {{ticket: string, changes: string[], unchanged: string[], kept: number, total: number, picks: number, replaces_setting: boolean}} Plan
 */

const [SHOWN_AT_ONCE, SIDE, PAUSE_MS] = [120, 320, 500];
const dialog = byId("sync", HTMLDialogElement);
/** @type {Set<string>} */
const leftOut = new Set();
/** @type {Plan | null} */
let plan = null;
/** @type {SyncChoices} */
let choices;
let asking = 0;

/** @param {import("./sync_choices.js").Wishes} wishes */
export async function openSync(wishes) {
  await inTurn(() => {});
  if (dialog.open) return;
  choices = new SyncChoices(wishes);
  leftOut.clear();
  dialog.returnValue = "no";
  dialog.showModal();
  await preview();
}

async function preview() {
  const number = (asking += 1);
  const isWanted = () => number === asking && dialog.open;
  show(null, "Looking at the photos…");
  try {
    while (isWanted()) {
      const { ids, query } = choices;
      const found = await onceConnected(() => json("sync", query, ids), isWanted);
      if (!isWanted()) return;
      if (found.pending) {
        show(null, `Looking at the photos: ${found.pending.toLocaleString("en")} to go…`);
        await pause(PAUSE_MS);
        continue;
      }
      shoot.setGroups(found);
      // The plan is asked for again if its group has only now become known.
      if (!choices.withdrawEmptyGroup() && String(ids) === String(choices.ids)) return show(found, explanation(found));
    }
  } catch (error) {
    if (isWanted()) show(null, messageOf(error), "error");
  }
}

/** @param {Plan} found */
function explanation({ changes, kept, picks, replaces_setting }) {
  let how = "Where the camera was on auto, each photo keeps its own estimate, and a pick corrects that in part. Under a fixed balance, a pick is copied.";
  if (correctionMenu.value === "same") how = `All get the average of ${picks ? counted(picks, "pick") : "auto's estimates, as none of them has a pick"}.`;
  else if (correctionMenu.value === "paper") how = "The paper or the backdrop of each photo becomes white. One in which none is found is worth a look.";
  else if (["exact", "cast"].includes(correctionMenu.value)) how = "All get that photo's correction. Sliders that you moved in a photo stay.";
  const sentences = [
    changes.length ? `${how} Untick a photo to leave it out.` : "That would change no photo.",
    kept && `${counted(kept, "photo")} that you picked or set ${kept === 1 ? "stays as you left it" : "stay as you left them"}.`,
    replaces_setting && "It replaces the correction in the folder's own graypoint.json, which Undo brings back.",
  ];
  return sentences.filter(Boolean).join(" ");
}

/** @param {Plan | null} found @param {string} text @param {string} [kind] */
function show(found, text, kind = "") {
  plan = found;
  Object.assign(node("sync-text"), { textContent: text, className: kind });
  node("sync-changes").replaceChildren();
  if (found) showMore(found, 0);
  count();
}

/** @param {Plan} found @param {number} start */
function showMore(found, start) {
  const ids = found.changes.slice(start, start + SHOWN_AT_ONCE).filter((id) => shoot.entries.has(id));
  node("sync-changes").append(...ids.map((id) => pair(found, shoot.entries.get(id))));
  const left = found.changes.length - start - SHOWN_AT_ONCE;
  if (left <= 0) return;
  const more = newButton(`Show more: ${left.toLocaleString("en")} with smaller changes`, () => {
    more.parentElement?.remove();
    showMore(found, start + SHOWN_AT_ONCE);
  });
  node("sync-changes").append(element("li", "", Object.assign(more, { type: "button" })));
}

/** @param {Plan} found @param {Entry} entry */
function pair({ ticket }, entry) {
  const tick = Object.assign(document.createElement("input"), { type: "checkbox", checked: !leftOut.has(entry.id) });
  tick.setAttribute("aria-label", entry.photo);
  tick.addEventListener("change", () => {
    if (!leftOut.delete(entry.id)) leftOut.add(entry.id);
    count();
  });
  const sources = [thumbnailOf(entry, SIDE), address(`sync/${ticket}/${entry.id}`, { side: SIDE })];
  const pictures = sources.map((src) => Object.assign(new Image(), { loading: "lazy", alt: "", src }));
  return element("li", "", element("label", "", element("span", "", tick, element("bdi", "", entry.name)), element("span", "", "After"), ...pictures));
}

const chosen = () => plan?.changes.filter((id) => !leftOut.has(id)) ?? [];

function count() {
  const { length } = chosen();
  button("sync-save").disabled = !plan || !(length || choices.isForFolder);
  button("sync-save").textContent = length ? `Sync ${counted(length, "photo")}` : "Sync";
}

/** @param {Plan} found */
function saveSync({ ticket, changes, unchanged, total }) {
  const [ids, without] = [chosen(), changes.filter((id) => leftOut.has(id))];
  inTurn(async () => {
    if (!(await save("Sync", (/** @type {boolean} */ overwrite) => [`sync/${ticket}`, overwrite ? { overwrite } : {}, without]))) return;
    const text = `Synced: ${ids.length.toLocaleString("en")} changed, ${(total - ids.length).toLocaleString("en")} left alone`;
    say(`${text}.`, "result");
    countOnceCorrected([...ids, ...unchanged], text);
  });
}

/** Which are worth a look is known only once they are corrected. @param {string[]} ids @param {string} text */
function countOnceCorrected(ids, text) {
  const stop = new AbortController();
  const count = () => {
    const entries = ids.flatMap((id) => shoot.entries.get(id) ?? []);
    if (entries.some(({ state }) => state === "waiting")) return;
    stop.abort();
    say(`${text}, ${entries.filter((entry) => shoot.isUnsure(entry)).length} to check.`, "result");
  };
  shoot.addEventListener("entries", count, { signal: stop.signal });
  shoot.addEventListener("saved", () => stop.abort(), { signal: stop.signal });
  count();
}

photosMenu.addEventListener("change", () => {
  choices.offerCorrections();
  preview();
});
correctionMenu.addEventListener("change", preview);
button("sync-cancel").addEventListener("click", () => dialog.close("no"));
dialog.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || event.target instanceof HTMLButtonElement) return;
  event.preventDefault();
  button("sync-save").click();
});
dialog.addEventListener("close", () => {
  shoot.notePick(null);
  if (dialog.returnValue === "yes" && plan) saveSync(plan);
  show(null, "");
});
