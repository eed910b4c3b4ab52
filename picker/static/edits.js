// Saves edits, and keeps what undoes them.
import { dismiss, notify, someOf } from "./notices.js";
import { $, ask, counted, say } from "./page.js";
import { inTurn, post, retryIfFailing } from "./queue.js";
import { shoot } from "./shoot.js";
import { isHeldBack } from "./words.js";

const HISTORY_KEY = `history ${location.search}`; // the server holds the steps, and only for this run's token
const history = JSON.parse(sessionStorage.getItem(HISTORY_KEY)) ?? { undo: [], redo: [] };
let hasCorners = false;
const nameOf = (stack) => `${stack === "undo" ? "Undo" : "Redo"} ${history[stack].at(-1)?.label ?? ""}`.trim();

// Both buttons come and go together, so that neither takes the other's place under the pointer.
function showHistory() {
  for (const [name, steps] of Object.entries(history)) {
    const title = `${nameOf(name)} (${name === "undo" ? "Z" : "Shift+Z"})`;
    Object.assign($(name), { hidden: !history.undo.length && !history.redo.length && !hasCorners, disabled: !steps.length && !(hasCorners && name === "undo"), title });
  }
  sessionStorage.setItem(HISTORY_KEY, JSON.stringify(history));
}

// A chart's corners that are not saved yet can be undone too.
export function noteCorners(areThere) {
  if (areThere === hasCorners) return;
  hasCorners = areThere;
  showHistory();
}

showHistory();

function record(stack, saved, label, isAStep) {
  if (isAStep) history[stack].push({ token: saved.undo, label });
  showHistory();
  dismiss("history");
  if ($("message").className === "error") say("");
  shoot.edited(saved);
  shoot.dispatchEvent(new Event("saved"));
  setTimeout(shoot.refresh, 400);
}

// `request(overwrite)` gives the path, query and body. If a sidecar changed on disk, the user chooses; overwriting
// it can be undone too. `changesNoFile` is for a mark, a group or the model.
export async function save(label, request, changesNoFile = false) {
  const send = (overwrite) => post(`Saving (${label})`, ...request(overwrite));
  let saved;
  try {
    saved = await send(false);
  } catch (error) {
    if (error.status !== 409) throw error;
    const text = `${error.message} If you keep yours, Undo brings the other back.`;
    if (!(await ask("Two edits", text, "Keep mine", "Keep the one on disk"))) return shoot.refresh().then(() => null);
    saved = await send(true);
  }
  history.redo = [];
  record("undo", saved, label, changesNoFile || saved.files.length > 0);
  return saved;
}

// A step stays in the history until it has been taken back. A press while it fails tries it again, and no older one.
export function travel(from) {
  if (retryIfFailing(nameOf(from))) return;
  inTurn(async () => {
    const [step, name] = [history[from].at(-1), nameOf(from)];
    if (!step) return;
    let saved;
    try {
      saved = await post(name, "undo", { edit: step.token }, {});
    } catch (error) {
      const skip = () => {
        history[from] = history[from].filter((each) => each !== step);
        showHistory();
        dismiss("history");
      };
      return notify("history", [`${name} was not done. ${error.message}`], { "Try again": () => travel(from), "Skip this step": skip });
    }
    history[from].pop();
    record(from === "undo" ? "redo" : "undo", saved, step.label, true);
    say(`${from === "undo" ? "Undone" : "Redone"}: ${step.label}.`);
  });
}

export async function setAll(entries, label, recipeFor) {
  const edits = (overwrite) =>
    entries.map(({ id }) => shoot.entries.get(id)).filter(Boolean).map((entry) => ({
      id: entry.id,
      recipe: recipeFor(entry),
      revision: overwrite ? null : entry.revision,
    }));
  const what = `${label} ${counted(entries.length, "photo")}`;
  if (await save(what, (overwrite) => ["edit", {}, edits(overwrite)])) say(`${what[0].toUpperCase()}${what.slice(1)}.`);
}

export const setAside = (entries) =>
  inTurn(async () => {
    const names = someOf(entries.map(({ photo }) => photo));
    const saved = await save(`setting aside ${names}`, () => ["aside", {}, entries.map(({ id }) => id)]);
    const along = saved.along.length ? `, with ${someOf(saved.along)},` : "";
    say(`Moved ${names}${along} to the hidden folder .set-aside. Nothing is deleted, and Undo brings it back.`, "result");
    shoot.refresh();
  });

export const hasOwnSetting = ({ kind, revision, made_with, recipe }) =>
  Boolean((kind !== "folder" && revision) || (made_with && Object.keys(recipe).length));

// `offerToUnset(entry)` is for photos that have no setting of their own to remove, and follow their folder's.
export const reset = (entries, offerToUnset) =>
  inTurn(async () => {
    const now = entries.map(({ id }) => shoot.entries.get(id)).filter(Boolean);
    const [following, own] = [now.find(({ kind }) => kind === "folder"), now.filter(hasOwnSetting)];
    if (own.length) await setAll(own, "reset", () => null);
    else if (following) await offerToUnset(following);
    else say("There is nothing to reset.");
  });

export const asShot = (entries) => inTurn(() => setAll(entries, "left as shot:", () => ({ strength: 0 })));

export const correctAnyway = (entries) =>
  inTurn(() => setAll(entries.filter(({ reason }) => isHeldBack(reason)), "corrected anyway:", ({ recipe }) => ({ ...recipe, caution: 0 })));

export const markFine = (entries) =>
  inTurn(async () => {
    const isOff = entries.every(({ id }) => shoot.entries.get(id)?.fine);
    await save("the mark", () => ["fine", isOff ? { off: 1 } : {}, entries.map((entry) => entry.id)], true);
    say(`${counted(entries.length, "photo")} ${isOff ? "no longer marked" : "marked"} as looking fine.`);
  });
