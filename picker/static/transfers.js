// Files in, by dropping or choosing them, and results out.
import { address, json } from "./api.js";
import { inTurn } from "./edits.js";
import { $, counted, element, say } from "./page.js";
import { shoot } from "./shoot.js";

const LITTER = /^(\..*|thumbs\.db|desktop\.ini|@eadir)$/i;
const pause = (ms) => new Promise((done) => setTimeout(done, ms));
const ENDINGS = /(\.(?!\d+(\.|$))[a-z\d]{2,4}|\.supp[a-z-]*)+$/i;
const TAKEOUT_NUMBER = /(\.\w{3,4})(\.[a-z-]*)?(\(\d+\))\.json$/i;
const stemOf = (path) => path.replace(TAKEOUT_NUMBER, "$3$1").replace(/\.s?u?\.json$/i, "").replace(ENDINGS, "");
const shotOf = (path) => stemOf(path).normalize().toLowerCase().replace(/(^|\/)img_[eo](?=\d{4})/, "$1img_").replace(/(_hevc|\.raw-\d\d(\.mp)?\.(cover|original))$/, "");
const choices = [...document.querySelectorAll(".companions input")];
let uploads = Promise.resolve();

async function* filesIn(entry) {
  if (LITTER.test(entry.name)) return;
  if (entry.isFile) {
    yield [entry.fullPath.slice(1), await new Promise((done, fail) => entry.file(done, fail))];
    return;
  }
  const reader = entry.createReader();
  for (let some; (some = await new Promise((done, fail) => reader.readEntries(done, fail))).length; ) {
    for (const child of some) yield* filesIn(child);
  }
}

// The files of a shot go in one request, so that the server can give them one number.
async function upload(files) {
  const [shots, errors] = [new Map(), []];
  const limit = shoot.facts?.max_file_mb ?? Infinity;
  for (const [path, file] of files) {
    if (file.size > limit * 1e6) errors.push(`${path}: it is over the limit of ${limit} MB. Raise max_file_mb.`);
    else shots.set(shotOf(path), [...(shots.get(shotOf(path)) ?? []), [path, file]]);
  }
  let [sent, added, present, renamed] = [0, 0, 0, 0];
  for (const shot of shots.values()) {
    say(`Adding ${(sent += shot.length)} of ${files.length}…`);
    const query = shot.flatMap(([name, { size, lastModified }]) => Object.entries({ name, size, modified: lastModified }));
    try {
      const answer = await json("upload", query, new Blob(shot.map(([, file]) => file)));
      for (const [number, saved] of answer.files.entries()) {
        if (saved.present) present += 1;
        else [added, renamed] = [added + 1, renamed + (saved.name !== shot[number][0])];
      }
    } catch (error) {
      errors.push(error.message);
    }
  }
  const notes = [
    `Added ${counted(added, "file")}.`,
    renamed && `${renamed} got a number or a label, as the name was taken.`,
    present && `${present} already there.`,
    errors.length && `${errors.length} refused. ${errors.slice(0, 3).join(" ")}`,
  ];
  say(notes.filter(Boolean).join(" "), errors.length ? "error" : "");
  shoot.refresh();
}

function add(gather) {
  const into = shoot.view.folder && `${shoot.view.folder}/`;
  uploads = uploads.then(async () => upload((await gather()).map(([path, file]) => [into + path, file]))).catch((error) => say(error.message, "error"));
}

// Waits for the photos that are still being corrected, so that no stale result leaves.
export async function download(entries) {
  await inTurn(() => {});
  const having = (state) => entries.map(({ id }) => shoot.entries.get(id)).filter((entry) => entry?.state === state);
  const prepare = async () => {
    const [waiting, ids] = [having("waiting").length, having("done").map((entry) => entry.id)];
    if (waiting) return { waiting };
    if (!ids.length) throw new Error(having("failed")[0]?.error ?? "There is nothing to download.");
    return { ids, ...(await json("zip", { companions: Number(choices[0].checked) }, ids)) }; // the server checks each output, and may know of later changes
  };
  try {
    let prepared = await prepare();
    while (prepared.waiting) {
      say(`Waiting for ${counted(prepared.waiting, "photo")}…`);
      await pause(300);
      prepared = await prepare();
    }
    const { ids, ticket, companions } = prepared;
    const href = address(entries.length === 1 && !companions ? `photos/${ids[0]}/download` : `zip/${ticket}`);
    Object.assign(element("a"), { href, download: "" }).click();
    const failed = entries.length - ids.length;
    say(`Downloading ${counted(ids.length, "photo")}${companions ? ` and ${counted(companions, "companion")}` : ""}.${failed ? ` ${failed} failed and stayed out.` : ""}`, failed ? "warning" : "");
  } catch (error) {
    say(error.message, "error");
  }
}

shoot.addEventListener("change", () => {
  const hasOthers = [...shoot.entries.values()].some((entry) => entry.state === "passed");
  for (const choice of choices) choice.parentElement.hidden = !hasOthers;
});
for (const choice of choices) {
  choice.addEventListener("change", () => choices.forEach((each) => (each.checked = choice.checked)));
}
for (const id of ["add", "add-first"]) $(id).addEventListener("click", () => $("files").click());
$("files").addEventListener("change", () => {
  const files = [...$("files").files].map((file) => [file.name, file]);
  $("files").value = "";
  add(() => files);
});
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  $("dropping").hidden = false;
});
addEventListener("dragleave", (event) => ($("dropping").hidden ||= !event.relatedTarget));
addEventListener("drop", (event) => {
  event.preventDefault();
  $("dropping").hidden = true;
  // The items can be read only while the event lasts.
  const items = [...event.dataTransfer.items].filter(({ kind }) => kind === "file");
  const dropped = items.map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
  if (!dropped.length) return;
  add(async () => {
    const files = [];
    for (const each of dropped) {
      for await (const found of each instanceof File ? [[each.name, each]] : filesIn(each)) files.push(found);
    }
    return files;
  });
});
