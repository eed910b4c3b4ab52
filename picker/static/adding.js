// @ts-check
// The ways to add files: dropping them, and choosing files or a folder.
import { button, input, node } from "./dom.js";
import { shoot } from "./shoot.js";
import { upload } from "./uploads.js";

/** @typedef {import("./uploads.js").Upload} Upload */

const LITTER = /^(\..*|thumbs\.db|desktop\.ini|@eadir)$/i;
const ARCHIVE = /\.(zip|7z|rar|tar|tgz|tar\.gz)$/i;

/** @param {string} path @param {File} file @returns {Upload} */
function uploadOf(path, file) {
  if (!ARCHIVE.test(path)) return { path, size: file.size, file };
  return { path, size: file.size, error: `${path}: it is an archive. Unpack it, and add the folder that it holds.` };
}

/** A folder that is in view, or above that, is added to itself and not into itself. @param {string} folder @param {string} path */
function placed(folder, path) {
  const parts = folder ? folder.split("/") : [];
  const itself = path.includes("/") ? parts.lastIndexOf(path.split("/")[0]) : -1;
  return [...(itself < 0 ? parts : parts.slice(0, itself)), path].join("/");
}

/** @param {FileSystemEntry} entry @returns {AsyncGenerator<Upload>} */
async function* filesIn(entry) {
  const path = entry.fullPath.slice(1);
  if (LITTER.test(entry.name)) return;
  try {
    if (entry.isFile) {
      yield uploadOf(path, await new Promise((done, fail) => /** @type {FileSystemFileEntry} */ (entry).file(done, fail)));
      return;
    }
    const reader = /** @type {FileSystemDirectoryEntry} */ (entry).createReader();
    for (;;) {
      /** @type {FileSystemEntry[]} */
      const some = await new Promise((done, fail) => reader.readEntries(done, fail));
      if (!some.length) return;
      for (const child of some) yield* filesIn(child);
    }
  } catch {
    yield { path, size: 0, error: `${path}: the browser cannot read it. Check its permissions, and add it again.` };
  }
}

/** @param {(FileSystemEntry | File | null)[]} dropped */
async function listed(dropped) {
  const found = [];
  for (const each of dropped) {
    if (each instanceof File) found.push(uploadOf(each.name, each));
    else if (each) for await (const file of filesIn(each)) found.push(file);
  }
  return found;
}

/** To the folder in view, where no filter hides them. @param {Upload[] | Promise<Upload[]>} found */
function add(found) {
  const { folder, filter, search } = shoot.view;
  if (filter !== "all" || search) shoot.show({ filter: "all", search: "" });
  upload(Promise.resolve(found).then((files) => files.map((each) => ({ ...each, path: placed(folder, each.path) }))));
}

for (const [chooser, buttons] of Object.entries({ files: ["add", "add-first"], folder: ["add-folder", "add-first-folder"] })) {
  for (const id of buttons) button(id).addEventListener("click", () => input(chooser).click());
  input(chooser).addEventListener("change", () => {
    const files = [...(input(chooser).files ?? [])].filter((file) => !file.webkitRelativePath.split("/").some((part) => LITTER.test(part)));
    input(chooser).value = "";
    add(files.map((file) => uploadOf(file.webkitRelativePath || file.name, file)));
  });
}
addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  node("dropping").hidden = false;
});
addEventListener("dragleave", (event) => (node("dropping").hidden ||= !event.relatedTarget));
addEventListener("drop", (event) => {
  event.preventDefault();
  node("dropping").hidden = true;
  // The items can be read only while the event lasts.
  const items = [...(event.dataTransfer?.items ?? [])].filter(({ kind }) => kind === "file");
  if (items.length) add(listed(items.map((item) => item.webkitGetAsEntry() ?? item.getAsFile())));
});
