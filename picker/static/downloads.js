// @ts-check
// Downloads wait for uploads, edits and corrections, so that no stale or partial result leaves without a word.
import { address, json } from "./api.js";
import { messageOf } from "./dom.js";
import { someOf } from "./notices.js";
import { ask, counted, element, say } from "./page.js";
import { inTurn, takeRefusal } from "./queue.js";
import { onceConnected, pause } from "./retries.js";
import { shoot } from "./shoot.js";
import { uploads } from "./uploads.js";

/** @typedef {{waiting?: number, ticket: string, ids: string[], companions: number, left_out: {photo: string, error: string}[]}} Zip */

const PAUSE_MS = 300;
const choices = [...document.querySelectorAll(".companions input")].filter((each) => each instanceof HTMLInputElement);
/** The downloads that are waiting, which a second press does not start again. @type {Set<string>} */
const waiting = new Set();

/** @param {{id: string}[] | null} entries Null for all in a folder, as it is once all uploads have arrived. @param {string} [folder] */
export async function download(entries, folder = "") {
  const ids = entries?.map(({ id }) => id) ?? [];
  const key = `${ids} ${folder}`;
  if (waiting.has(key)) return;
  waiting.add(key);
  try {
    if (uploads.isActive) say("The download starts once all files have been added.");
    await uploads.finished();
    await inTurn(() => {});
    const isOfAll = !entries && !folder;
    const wanted = entries || isOfAll ? ids : photosIn(folder);
    if (await isWantedAnyway(!entries)) start(await prepared(wanted, isOfAll), ids.length === 1);
  } catch (error) {
    say(messageOf(error), "error");
  } finally {
    waiting.delete(key);
  }
}

/** @param {string} folder @returns {string[]} */
const photosIn = (folder) => [...shoot.entries.values()].filter(({ photo, state }) => state !== "passed" && photo.startsWith(`${folder}/`)).map(({ id }) => id);

/** @param {boolean} isOfAll */
async function isWantedAnyway(isOfAll) {
  const [refusal, { missing }] = [takeRefusal(), uploads];
  if (refusal && !(await ask("Your last edit is not in the download", refusal, "Download without it"))) return false;
  if (!isOfAll || !missing.length) return true;
  return ask(`${counted(missing.length, "file")} did not arrive`, `The download would lack ${someOf(missing)}.`, "Download the rest");
}

/** @param {string[]} ids @param {boolean} isOfAll @returns {Promise<Zip>} */
async function prepared(ids, isOfAll) {
  const query = { companions: Number(choices[0].checked), [isOfAll ? "all" : "partial"]: 1 };
  for (;;) {
    const zip = await onceConnected(() => json("zip", query, ids));
    if (!zip.waiting) return zip;
    say(`Waiting for ${counted(zip.waiting, "photo")}…`);
    await pause(PAUSE_MS * (1 + shoot.entries.size / 1000));
  }
}

/** @param {Zip} zip @param {boolean} isOfOne */
function start({ ids, ticket, companions, left_out }, isOfOne) {
  if (!ids.length) throw new Error(left_out[0]?.error ?? "There is nothing to download.");
  const href = address(isOfOne && !companions ? `photos/${ids[0]}/download` : `zip/${ticket}`);
  Object.assign(element("a"), { href, download: "" }).click();
  const what = counted(ids.length, "photo") + (companions ? ` and ${counted(companions, "companion")}` : "");
  if (left_out.length) say(`Downloading ${what}. ${someOf(left_out.map(({ photo }) => photo))} failed and stayed out.`, "warning");
  else say(`Downloading ${what}.`);
}

shoot.addEventListener("change", () => {
  const hasOthers = [...shoot.entries.values()].some((entry) => entry.state === "passed");
  for (const { parentElement } of choices) if (parentElement) parentElement.hidden = !hasOthers;
});
for (const choice of choices) {
  choice.addEventListener("change", () => choices.forEach((each) => (each.checked = choice.checked)));
}
