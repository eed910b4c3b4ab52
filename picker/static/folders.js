// @ts-check
// A folder's setting: making one from a photo, and removing it.
import { json } from "./api.js";
import { inTurn, save } from "./edits.js";
import { ask, counted, say } from "./page.js";
import { asSidecar, isAuto, SLIDER_NAMES, SLIDERS } from "./recipes.js";

/** @typedef {import("./words.js").Entry} Entry */

/** @param {Entry} entry @param {import("./recipes.js").Recipe} recipe */
export const useForFolder = ({ id, folder }, recipe) =>
  inTurn(async () => {
    const isPlain = isAuto(recipe) && !recipe.model && SLIDER_NAMES.every((name) => (recipe[name] ?? SLIDERS[name]) === SLIDERS[name]);
    const setting = isPlain ? await json(`photos/${id}/copy`, {}, asSidecar(recipe)) : { ...asSidecar(recipe), derived: undefined };
    const [reach, place] = [await json(`photos/${id}/reach`), folder || "the shoot's folder"];
    const text = [
      `It changes ${counted(reach.photos, "photo")} in ${place}`,
      reach.subfolders ? ` and ${counted(reach.subfolders, "subfolder")}` : "",
      ", and any that come later.",
      isAuto(setting) ? " Each keeps its own cast, and takes this photo's model and sliders." : " All get this photo's correction.",
      reach.overruling ? ` ${counted(reach.overruling, "photo")} with a setting of their own keep it.` : "",
      reach.replaces ? " It replaces this folder's earlier setting." : "",
      " Undo takes it back.",
    ];
    if (!(await ask("Use this correction for the folder?", text.join(""), "Use for this folder"))) return;
    const saved = await save(`the setting for ${place}`, (/** @type {boolean} */ overwrite) =>
      json(`photos/${id}/save`, { scope: "folder", revision: overwrite ? "any" : reach.revision }, setting));
    if (saved) say(`Saved ${saved.saved}.`);
  });

/** For a photo that follows one. @param {Entry} entry */
export async function offerToUnset({ id, name }) {
  const text = `${name} has no setting of its own, and follows its folder's. Removing that affects every photo that follows it. Undo brings it back.`;
  if (!(await ask("Remove the folder's setting?", text, "Remove it", "Keep it"))) return say("The folder's setting stays.");
  const saved = await save("removing the folder's setting", () => json(`photos/${id}/unset`, {}, {}));
  if (saved) say(`Removed ${saved.files.at(-1)}.`);
}
