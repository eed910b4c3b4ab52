// @ts-check
// Removes a folder's setting.
import { save } from "./edits.js";
import { ask, say } from "./page.js";

/** @typedef {import("./words.js").Entry} Entry */

/** For a photo that follows one. @param {Entry} entry */
export async function offerToUnset({ id, name }) {
  const text = `${name} has no setting of its own, and follows its folder's. Removing that affects every photo that follows it. Undo brings it back.`;
  if (!(await ask("Remove the folder's setting?", text, "Remove it", "Keep it"))) return say("The folder's setting stays.");
  const saved = await save("removing the folder's setting", () => [`photos/${id}/unset`, {}, {}]);
  if (saved) say(`Removed ${saved.files.at(-1)}.`);
}
