// @ts-check
// Shows each control only while it can act, and the one next step.
import { button, node } from "./dom.js";
import { download } from "./downloads.js";
import { hasOwnSetting } from "./edits.js";
import { counted } from "./page.js";
import { shoot } from "./shoot.js";
import { openSync } from "./sync.js";
import { uploads } from "./uploads.js";
import { isHeldBack } from "./words.js";

/** @typedef {import("./words.js").Entry} Entry */

/** @returns {Entry[]} */
const photos = () => [...shoot.entries.values()].filter(({ state }) => state !== "passed");
const downloadAll = () => download(null, shoot.view.folder);
const downloadLabel = () => (shoot.view.folder ? "Download this folder" : "Download all");
/** @type {() => unknown} */
let nextStep = downloadAll;

/** @param {Entry[]} all @param {(id: string) => void} open @returns {[string, () => unknown]} */
function stepFor(all, open) {
  const pick = shoot.unsyncedPick;
  if (pick && all.length > 1) return ["Sync from your pick", () => openSync({ near: pick, source: pick, scope: "group" })];
  const unsure = all.filter((entry) => shoot.isUnsure(entry) && shoot.isInView(entry)).length;
  if (!unsure) return [downloadLabel(), downloadAll];
  const check = () => {
    shoot.show({ filter: "unsure", search: "" });
    open(shoot.shown[0].id);
  };
  return [`Check ${unsure.toLocaleString("en")} worth a look`, check];
}

/** @param {(id: string) => void} open */
export function startControls(open) {
  const draw = () => {
    const isOutdated = shoot.view.filter === "unsure" && shoot.entries.size && !shoot.shown.length && !photos().some((entry) => shoot.isUnsure(entry) && shoot.isInView(entry));
    if (isOutdated) return shoot.show({ filter: "all" });
    const { folder } = shoot.view;
    const isEmptied = folder && shoot.facts && !uploads.isActive && ![...shoot.entries.values()].some((entry) => shoot.isInView(entry));
    if (isEmptied) return shoot.show({ folder: folder.slice(0, Math.max(0, folder.lastIndexOf("/"))) });
    const [all, { selection }] = [photos(), shoot];
    /** @type {Record<string, unknown>} */
    const met = {
      photos: shoot.entries.size,
      "several photos": all.length > 1,
      "no selection": !selection.length && shoot.shown.length,
      selection: selection.length,
      files: shoot.selected.size,
      one: selection.length === 1,
      several: selection.length > 1,
      edited: selection.some((entry) => hasOwnSetting(entry) || entry.kind === "folder"),
      "held back": selection.some(({ reason }) => isHeldBack(reason)),
      grouped: selection.length && shoot.view.sort === "light" && shoot.groups.length,
    };
    for (const each of document.querySelectorAll("[data-needs]")) {
      if (each instanceof HTMLElement) each.hidden = !met[each.dataset.needs ?? ""];
    }
    const [label, action] = stepFor(all, open);
    nextStep = action;
    Object.assign(button("next-step"), { textContent: label, hidden: !all.length || uploads.isActive || (selection.length > 1 && action === downloadAll) });
    button("download-all").textContent = downloadLabel();
    button("download-all").hidden = !all.length || (action === downloadAll && !uploads.isActive) || selection.length > 0;
    button("sync-one").hidden = all.length < 2;
    const current = shoot.entries.get(shoot.current ?? "");
    const offersSync = all.length > 1 && shoot.unsyncedPick === shoot.current;
    button("sync-one").classList.toggle("primary", offersSync);
    button("fine-one").classList.toggle("primary", !offersSync && Boolean(current) && (shoot.view.filter === "unsure" || shoot.isUnsure(current)));

    const waiting = shoot.shown.filter(({ state }) => state === "waiting").length;
    const total = counted(shoot.shown.length, shoot.view.filter === "passed" ? "file" : "photo");
    const chosen = selection.length ? `${selection.length.toLocaleString("en")} of ` : "";
    node("count").textContent = chosen + total + (waiting ? ` · ${waiting} waiting` : "");
    if (!shoot.facts) return;
    const skipped = shoot.entries.size - all.length;
    const invitation = `Drop photos or folders here, or into ${shoot.facts.inbox}. Your originals are never changed.`;
    const noPhotos = skipped ? `No photos yet: ${counted(skipped, "other file")} skipped. Unpack a zip first. ${invitation}` : invitation;
    node("empty-text").textContent = all.length ? "Nothing matches." : noPhotos;
    for (const id of ["add-first", "add-first-folder"]) button(id).hidden = all.length > 0;
  };
  let wasUploading = false;
  shoot.addEventListener("change", draw);
  shoot.addEventListener("uploads", () => {
    if (wasUploading !== uploads.isActive) draw();
    wasUploading = uploads.isActive;
  });
  button("next-step").addEventListener("click", () => nextStep());
  button("download-all").addEventListener("click", downloadAll);
}
