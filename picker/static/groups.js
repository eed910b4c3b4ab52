// @ts-check
// The groups of one light: their headings in the grid, and the two buttons that correct photos together.
import { coalesced, json } from "./api.js";
import { button, messageOf, newButton, node } from "./dom.js";
import { inTurn, save } from "./edits.js";
import { ask, counted, element, say } from "./page.js";
import { shoot } from "./shoot.js";

/** @typedef {{number: number, ids: string[], typical?: string, isLast?: boolean}} Section Number 0 holds the photos in no group. */

const PAUSE_MS = 1000;
const pause = () => new Promise((done) => setTimeout(done, PAUSE_MS));
/** @type {Map<string, HTMLElement>} */
let headings = new Map();

const refresh = coalesced(async () => {
  if (shoot.view.sort !== "light") return;
  const found = await json("groups").catch(() => null);
  if (found) shoot.setGroups(found.groups);
  await pause();
  if (found?.pending) refresh();
});

/** @param {"split" | "join"} action @param {string} id */
const rearrange = (action, id) =>
  inTurn(async () => {
    shoot.setGroups((await json(`photos/${id}/${action}`, {}, {})).groups);
    say(action === "split" ? "Split into two groups." : "Joined the two groups.");
  });

/** @param {Section[]} sections @param {number[]} tops Each heading's, within the grid's window. @param {(id: string) => void} open */
export function drawHeadings(sections, tops, open) {
  const [room, drawn] = [node("list").clientHeight, new Map()];
  sections.forEach((section, at) => {
    if (tops[at] < -100 || tops[at] > room) return;
    const starts = section.ids.indexOf(shoot.current ?? "") > 0 && section.number ? shoot.current : null;
    const key = JSON.stringify([section.number, section.ids.length, section.ids[0], section.typical, section.isLast, starts]);
    drawn.set(key, headings.get(key) ?? heading(section, starts, open));
    drawn.get(key).style.top = `${tops[at]}px`;
  });
  if ([...drawn.keys()].join() !== [...headings.keys()].join()) node("sections").replaceChildren(...drawn.values());
  headings = drawn;
}

/** @param {Section} section @param {string | null} starts The photo at which it could be split. @param {(id: string) => void} open */
function heading({ number, ids, typical, isLast }, starts, open) {
  const name = number ? `Light ${number}` : "In no group";
  const made = element("div", "section", element("h2", "", name), element("span", "", counted(ids.length, "photo")));
  /** @param {string} label @param {unknown} isPossible @param {() => unknown} action */
  const add = (label, isPossible, action) => made.append(Object.assign(newButton(label, action, `${label}: ${name}`), { disabled: !isPossible }));
  add("Select", true, () => shoot.selectOnly(ids));
  if (number) {
    add("Pick", typical, () => typical && open(typical));
    made.lastElementChild?.setAttribute("title", `Open a typical photo: ${shoot.entries.get(typical)?.name}`);
    add("Split", starts, () => starts && rearrange("split", starts));
    made.lastElementChild?.setAttribute("title", "Start a new group at the selected photo");
    add("Join next", !isLast, () => rearrange("join", ids[0]));
  }
  return made;
}

/** Says what a route would change, and asks. @param {string} route @param {string} title @param {string} label @param {(facts: {groups: number, changes: number}) => string} words */
async function propose(route, title, label, words) {
  try {
    await inTurn(() => {});
    let facts = await json(route);
    while (facts.pending) {
      say(`Looking at the shoot: ${counted(facts.pending, "photo")} to go…`);
      await pause();
      facts = await json(route);
    }
    const kept = facts.kept ? ` ${counted(facts.kept, "photo")} that you edited will stay as ${facts.kept === 1 ? "it is" : "they are"}.` : "";
    say(facts.changes ? "" : `That would change no photo.${kept}`);
    if (!facts.changes || !(await ask(title, `${words(facts)}${kept} Undo takes it back.`, "Correct them"))) return;
    await inTurn(async () => {
      const saved = await save(label, () => json(route, {}, {}));
      if (saved) say(`Corrected ${counted(saved.changes, "photo")} together.`);
    });
  } catch (error) {
    say(messageOf(error), "error");
  }
}

export const correctTogether = () =>
  propose("together", "Correct the whole shoot together?", "correcting the shoot together", ({ groups, changes }) =>
    `It finds ${counted(groups, "group")} of one light, and changes ${counted(changes, "photo")}: neighbours steady each other, and your picks teach the photos of their light.`);

/** @param {{id: string, name: string}} entry */
export const spreadPick = ({ id, name }) =>
  propose(`photos/${id}/spread`, "Apply this pick to the rest of its light?", `applying the pick in ${name}`, ({ changes }) =>
    `It changes ${counted(changes, "other photo")} in the group of ${name}.`);

button("by-light").addEventListener("click", () => shoot.show({ sort: shoot.view.sort === "light" ? "name" : "light" }));
for (const type of ["view", "entries"]) shoot.addEventListener(type, refresh);
shoot.addEventListener("view", () => button("by-light").setAttribute("aria-pressed", String(shoot.view.sort === "light")));
