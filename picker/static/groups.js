// @ts-check
// The groups of one light: their headings in the grid, and moving photos between them.
import { coalesced, json } from "./api.js";
import { byId, newButton, node } from "./dom.js";
import { save } from "./edits.js";
import { onChosen } from "./menus.js";
import { counted, element, hex, say } from "./page.js";
import { inTurn } from "./queue.js";
import { pause } from "./retries.js";
import { shoot } from "./shoot.js";
import { openSync } from "./sync.js";
import { timeOf } from "./words.js";

/** @typedef {{number: number, ids: string[]}} Section Number 0 holds the photos in no group. */

const PAUSE_MS = 1000;
/** For each photo: how long a large shoot's first thumbnails have the server to themselves. */
const HEAD_START_MS = 1;
const move = byId("move", HTMLSelectElement);
/** @type {Map<string, HTMLElement>} */
let headings = new Map();
let isStale = true;

/** Groups also say which photos are unsure. Finding them takes the server's time, so it waits while that is needed. */
const refresh = coalesced(async () => {
  const isBusy = [...shoot.entries.values()].some(({ state }) => state === "waiting") || node("shoot").hidden;
  if (!isStale || !shoot.entries.size || (isBusy && shoot.view.sort !== "light")) return;
  if (shoot.view.sort !== "light" && performance.now() < shoot.entries.size * HEAD_START_MS) return;
  isStale = false;
  const found = await json("groups").catch(() => null);
  if (found) shoot.setGroups(found);
  await pause(PAUSE_MS);
  if ((isStale ||= Boolean(found ? found.pending : shoot.isCutOff))) refresh();
});

/** @param {string[]} ids @param {string} beside A photo of the group that they join, or none for a new group. */
const moveTo = (ids, beside) =>
  inTurn(async () => {
    const what = `${counted(ids.length, "photo")} to ${beside ? "another" : "a new"} group`;
    shoot.setGroups(await save(`moving ${what}`, () => ["move", { beside }, ids], true));
    say(`Moved ${what}.`);
  });

/** @param {HTMLSelectElement} menu @param {string} label @param {number} [except] A group's number. */
function listGroups(menu, label, except) {
  const groups = shoot.groups.map(({ ids }, at) => new Option(`Group ${at + 1}: ${describe(ids)}`, ids[0]));
  menu.replaceChildren(new Option(label, "none"), ...groups.filter((_, at) => at + 1 !== except));
}

/** @param {string[]} ids */
const describe = (ids) => [counted(ids.length, "photo"), timeOf(ids.map((id) => shoot.entries.get(id)?.taken))].filter(Boolean).join(", ");

/** @param {Section[]} sections @param {number[]} tops Each heading's, within the grid's window. @param {(id: string) => void} open */
export function drawHeadings(sections, tops, open) {
  const [room, drawn] = [node("list").clientHeight, new Map()];
  sections.forEach((section, at) => {
    if (tops[at] < -100 || tops[at] > room) return;
    const key = JSON.stringify([section.number, section.ids.length, section.ids[0], shoot.groupsKey]);
    drawn.set(key, headings.get(key) ?? heading(section, open));
    drawn.get(key).style.top = `${tops[at]}px`;
  });
  if ([...drawn.keys()].join() !== [...headings.keys()].join()) node("sections").replaceChildren(...drawn.values());
  headings = drawn;
}

/** @param {Section} section @param {(id: string) => void} open */
function heading({ number, ids }, open) {
  const [group, name] = [shoot.groups[number - 1], number ? `Group ${number}` : "In no group"];
  const made = element("div", "section", element("h2", "", name), element("span", "", describe(ids)));
  made.append(Object.assign(newButton("Select", () => shoot.selectOnly(ids), `Select: ${name}`), { className: "wide" }));
  if (!group) return made;
  const swatch = Object.assign(document.createElement("i"), { title: "The colour of its light" });
  swatch.style.background = hex(group.colour);
  made.prepend(swatch);
  made.append(Object.assign(newButton("Pick", () => open(group.typical), `Pick: ${name}`), { title: "Open a typical photo" }));
  if (group.ids.length > 1) made.append(newButton("Sync…", () => openSync({ near: group.typical, scope: "group" }), `Sync: ${name}`));
  if (shoot.groups.length > 1) {
    const join = document.createElement("select");
    join.setAttribute("aria-label", `Join: ${name}`);
    listGroups(join, "Join…", number);
    onChosen(join, () => moveTo(group.ids, join.value));
    made.append(join);
  }
  return made;
}

onChosen(move, () => {
  moveTo(shoot.selection.map(({ id }) => id), move.value);
  move.value = "none";
});
shoot.addEventListener("groups", () => {
  listGroups(move, "Move to…");
  move.add(new Option("A new group", ""), 1);
  node("sort-by-light").hidden = !shoot.groups.length;
});
for (const type of ["entries", "saved"]) shoot.addEventListener(type, () => ((isStale = true), refresh()));
for (const type of ["view", "facts"]) shoot.addEventListener(type, refresh);
