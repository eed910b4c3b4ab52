// Saves edits, one after the other, and keeps what undoes them.
import { json } from "./api.js";
import { $, ask, counted, hex, say } from "./page.js";
import { shoot } from "./shoot.js";

const history = { undo: [], redo: [] };
let queue = Promise.resolve();
let pending = 0;
let copied = JSON.parse(sessionStorage.getItem("copied"));

export const isSaving = () => pending > 0;
export const hasCopy = () => copied !== null;

export function inTurn(task) {
  pending += 1;
  queue = queue
    .then(task)
    .catch((error) => say(error.message, "error"))
    .finally(() => (pending -= 1));
  return queue;
}

function record(stack, saved, label) {
  if (saved.files.length) history[stack].push({ token: saved.undo, label });
  for (const [name, steps] of Object.entries(history)) $(name).disabled = !steps.length;
  if ($("message").className === "error") say("");
  shoot.edited(saved);
  setTimeout(shoot.refresh, 400);
}

// `send(overwrite)` saves. If a sidecar changed on disk, the user chooses; overwriting it can be undone too.
export async function save(label, send) {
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
  record("undo", saved, label);
  return saved;
}

export function travel(from) {
  return inTurn(async () => {
    const step = history[from].pop();
    if (!step) return;
    $(from).disabled = !history[from].length;
    record(from === "undo" ? "redo" : "undo", await json("undo", { edit: step.token }, {}), step.label);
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
  if (await save(what, (overwrite) => json("edit", {}, edits(overwrite)))) say(`${what[0].toUpperCase()}${what.slice(1)}.`);
}

function showCopy() {
  document.body.classList.add("has-copy");
  document.body.style.setProperty("--copied", hex(copied.rgb));
}

if (copied) showCopy();

export const copy = ({ id }) =>
  inTurn(async () => {
    const { recipe, name } = shoot.entries.get(id);
    copied = await json(`photos/${id}/copy`, {}, recipe);
    sessionStorage.setItem("copied", JSON.stringify(copied));
    showCopy();
    shoot.dispatchEvent(new Event("change"));
    say(`Copied the correction of ${name}.`);
  });

export const paste = (entries) =>
  inTurn(() => (copied ? setAll(entries, "pasted on", () => copied) : say("Copy a photo's correction first.", "warning")));

// `offerToUnset(entry)` is for photos that have no setting of their own to remove, and follow their folder's.
export const reset = (entries, offerToUnset) =>
  inTurn(async () => {
    const now = entries.map(({ id }) => shoot.entries.get(id)).filter(Boolean);
    const [following, own] = [now.find(({ kind }) => kind === "folder"), now.filter(({ kind, revision }) => kind !== "folder" && revision)];
    if (own.length) await setAll(own, "reset", () => null);
    else if (following) await offerToUnset(following);
    else say("There is nothing to reset.");
  });

export const asShot = (entries) => inTurn(() => setAll(entries, "left as shot:", () => ({ strength: 0 })));

export const markFine = (entries) =>
  inTurn(async () => {
    const isOff = entries.every(({ id }) => shoot.entries.get(id)?.fine);
    shoot.edited(await json("fine", isOff ? { off: 1 } : {}, entries.map((entry) => entry.id)));
    say(`${counted(entries.length, "photo")} ${isOff ? "no longer marked" : "marked"} as looking fine.`);
  });

export const pool = (entries) =>
  inTurn(async () => {
    say(`Pooling ${counted(entries.length, "photo")}…`);
    const { rgb } = await json("pool", {}, entries.map((entry) => entry.id));
    await setAll(entries, "pooled", ({ recipe: { strength, warmth, tint } }) => ({ rgb, strength: strength || undefined, warmth, tint }));
  });
