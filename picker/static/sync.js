// @ts-check
// Sync: asks which photos and from what, shows each before and after, and saves those that stay ticked.
import { address, json } from "./api.js";
import { button, byId, input, messageOf, newButton, node } from "./dom.js";
import { inTurn, save } from "./edits.js";
import { counted, element, say } from "./page.js";
import { isAuto, SLIDER_NAMES, SLIDERS } from "./recipes.js";
import { shoot } from "./shoot.js";
import { thumbnailOf } from "./thumbnails.js";

/**
 * @typedef {import("./words.js").Entry} Entry
 * @typedef {{ticket: string, changes: string[], kept: number, total: number}} Plan
 */

const [SHOWN_AT_ONCE, MOST_SOURCES, SIDE, PAUSE_MS] = [120, 200, 320, 500];
const dialog = byId("sync", HTMLDialogElement);
const [scope, source] = [byId("sync-scope", HTMLSelectElement), byId("sync-source", HTMLSelectElement)];
const [exact, sliders] = [input("sync-exact"), input("sync-sliders")];
/** @type {Set<string>} */
const leftOut = new Set();
/** @type {Plan | null} */
let plan = null;
/** The photo that the dialog was opened from, and those that were selected. @type {{near: string | null, selected: string[]}} */
let from = { near: null, selected: [] };
let asking = 0;

/** @returns {string[]} */
const groupIds = () => shoot.groups.find(({ ids }) => ids.includes(from.near ?? ""))?.ids ?? [];
/** @returns {string[]} None stands for the whole shoot. */
const scopeIds = () => (scope.value === "group" ? groupIds() : scope.value === "selection" ? from.selected : []);
/** @param {Entry} entry */
const hasOnePick = ({ how, recipe }) => how !== "together" && !isAuto(recipe) && !recipe.lights;

/** @param {{near?: string | null, scope?: string, source?: string | null}} choices `near` names a group by one of its photos. */
export async function openSync(choices) {
  await inTurn(() => {});
  if (dialog.open) return;
  from = { near: choices.near ?? null, selected: shoot.selection.map(({ id }) => id) };
  const scopes = [
    from.selected.length > 1 && new Option(`The selection (${from.selected.length})`, "selection"),
    from.near && new Option("This group of one light", "group"),
    new Option("Everything", "all"),
    from.near && new Option("This folder, and photos that come later", "folder"),
  ];
  scope.replaceChildren(...scopes.filter((each) => each instanceof Option));
  if (choices.scope) scope.value = choices.scope;
  /** @type {Entry[]} */
  const picked = [...shoot.entries.values()].filter(({ id, how }) => how === "picked" && id !== from.near).slice(0, MOST_SOURCES);
  const sources = from.near ? [shoot.entries.get(from.near), ...picked] : picked;
  source.replaceChildren(new Option("All picks, and the neighbours", ""), ...sources.map(({ id, photo }) => new Option(photo, id)));
  source.value = choices.source && hasOnePick(shoot.entries.get(choices.source)) ? choices.source : "";
  exact.checked = sliders.checked = false;
  leftOut.clear();
  dialog.returnValue = "no";
  dialog.showModal();
  await preview();
}

/** Some choices imply others. @param {EventTarget | null} [changed] */
function settleChoices(changed) {
  const isFolder = scope.value === "folder";
  if (isFolder && !source.value) source.value = from.near ?? "";
  if (isFolder && changed === scope) exact.checked = sliders.checked = true;
  /** @type {Entry | undefined} */
  const entry = shoot.entries.get(source.value);
  exact.disabled = Boolean(entry && !hasOnePick(entry) && !isFolder); // only a pick can be passed on in part
  exact.checked ||= exact.disabled;
  const hasSliders = SLIDER_NAMES.some((name) => (entry?.recipe[name] ?? SLIDERS[name]) !== SLIDERS[name]);
  if (sliders.parentElement) sliders.parentElement.hidden = !hasSliders;
  sliders.checked &&= hasSliders;
}

/** @param {Event} [event] */
async function preview(event) {
  settleChoices(event?.target);
  const number = (asking += 1);
  const flags = { exact: exact.checked, sliders: sliders.checked, folder: scope.value === "folder" };
  const query = [["source", source.value], ...Object.entries(flags).filter(([, isSet]) => isSet)];
  show(null, "Looking at the photos…");
  try {
    while (number === asking && dialog.open) {
      const ids = scopeIds();
      const found = await json("sync", query, ids);
      if (number !== asking) return;
      if (found.pending) {
        show(null, `Looking at the photos: ${found.pending.toLocaleString("en")} to go…`);
        await new Promise((done) => setTimeout(done, PAUSE_MS));
        continue;
      }
      shoot.setGroups(found);
      if (scope.value === "group" && !groupIds().length) throw new Error("This photo is in no group, as it is gray or has failed.");
      if (String(ids) === String(scopeIds())) return show(found, explanation(found)); // or else its group has only now become known
    }
  } catch (error) {
    if (number === asking) show(null, messageOf(error), "error");
  }
}

/** @param {Plan} found */
function explanation({ changes, kept }) {
  const staying = kept ? ` ${counted(kept, "photo")} that you picked or set ${kept === 1 ? "stays" : "stay"} as you left ${kept === 1 ? "it" : "them"}.` : "";
  if (!changes.length) return `That would change no photo.${staying}`;
  let how = "Where the camera was on auto, each photo keeps its own estimate, and a pick corrects that in part. Under a fixed balance, a pick is copied.";
  if (exact.checked) how = source.value ? "All get that photo's correction." : "All get one correction, pooled from them.";
  else if (scope.value === "folder") how = "Each keeps its own cast, and takes that photo's model and sliders.";
  return `${how} Untick a photo to leave it out.${staying}`;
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
  button("sync-save").disabled = !plan || !(length || scope.value === "folder");
  button("sync-save").textContent = length ? `Sync ${counted(length, "photo")}` : "Sync";
}

/** @param {Plan} found */
function saveSync({ ticket, changes, total }) {
  const [ids, without] = [chosen(), changes.filter((id) => leftOut.has(id))];
  const reached = scope.value === "all" ? [...shoot.entries.keys()] : scope.value === "folder" ? changes : scopeIds();
  inTurn(async () => {
    if (!(await save("Sync", (/** @type {boolean} */ overwrite) => json(`sync/${ticket}`, overwrite ? { overwrite } : {}, without)))) return;
    await json("groups").then((found) => shoot.setGroups(found), () => null); // they say who is unsure
    const unsure = reached.filter((id) => shoot.entries.has(id) && shoot.isUnsure(shoot.entries.get(id))).length;
    say(`Synced: ${ids.length.toLocaleString("en")} changed, ${(total - ids.length).toLocaleString("en")} left alone, ${unsure} to check.`, "result");
  });
}

for (const each of [scope, source, exact, sliders]) each.addEventListener("change", preview);
dialog.addEventListener("close", () => {
  shoot.notePick(null);
  if (dialog.returnValue === "yes" && plan) saveSync(plan);
  show(null, "");
});
