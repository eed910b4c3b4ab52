// @ts-check
// Where a photo has two sidecars, one is ignored. This says so, and offers to keep just one.
import { save } from "./edits.js";
import { dismiss, notify } from "./notices.js";
import { counted, say } from "./page.js";
import { inTurn } from "./queue.js";
import { shoot } from "./shoot.js";

/** @param {string} id @param {"first" | "other"} keep @param {string} name The sidecar that is kept. */
const repair = (id, keep, name) =>
  inTurn(async () => {
    if (await save(`keeping ${name}`, () => [`photos/${id}/repair`, { keep }, {}])) say(`Kept what ${name} said. Undo brings both back.`);
  });

shoot.addEventListener("entries", () => {
  const [first, ...others] = [...shoot.entries.values()].filter(({ sidecars }) => sidecars);
  if (!first) return dismiss("sidecars");
  const [inForce, ignored] = first.sidecars;
  const more = others.length ? ` The same goes for ${counted(others.length, "other photo")}.` : "";
  notify("sidecars", [`${ignored} is ignored, because ${first.photo} also has ${inForce}.${more}`], {
    [`Use ${ignored.split("/").at(-1)}`]: () => repair(first.id, "other", ignored),
    [`Keep ${inForce.split("/").at(-1)}`]: () => repair(first.id, "first", inForce),
  });
});
