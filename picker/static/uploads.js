// @ts-check
// One queue for the files that are added. What does not arrive is named until it does, or is dismissed.
import { json } from "./api.js";
import { messageOf } from "./dom.js";
import { dismiss, notify } from "./notices.js";
import { counted, say } from "./page.js";
import { GivenUp, Retrier, statusOf } from "./retries.js";
import { shoot } from "./shoot.js";

/**
 * @typedef {{path: string, size: number, file?: File, error?: string}} Upload A reload loses its `file`. `error` names it.
 * @typedef {{name: string, present: boolean, error?: string}} Received
 */

const ENDINGS = /(\.(?!\d+(\.|$))[a-z\d]{2,4}|\.supp[a-z-]*)+$/i;
const TAKEOUT_NUMBER = /(\.\w{3,4})(\.[a-z-]*)?(\(\d+\))\.json$/i;
const STORAGE_KEY = `uploads ${location.search}`;
/** While the server answers other requests. Without a connection, there is no limit. */
const MOST_TRIES = 6;
/** With these statuses, the server's message names the file. */
const REFUSALS = [400, 422, 507];

class Unreadable extends Error {}

const retrier = new Retrier("upload");
/** @type {Promise<unknown>} */
let queue = Promise.resolve();
/** How many drops or choices are not through yet. */
let batches = 0;
/** @type {Set<Upload>} */
const coming = new Set();
/** @type {Upload[]} */
let missing = JSON.parse(sessionStorage.getItem(STORAGE_KEY) ?? "[]");
let counts = { total: 0, added: 0, present: 0, renamed: 0 };
let hasGivenUp = false;

export const uploads = {
  get isActive() {
    return batches > 0;
  },
  get progress() {
    return `Adding: ${(counts.total - coming.size).toLocaleString("en")} of ${counted(counts.total, "file")}`;
  },
  get missing() {
    return missing.map(({ path }) => path);
  },
  async finished() {
    while (batches) await queue;
  },
};

/** @param {string} path */
const stemOf = (path) => path.replace(TAKEOUT_NUMBER, "$3$1").replace(/\.s?u?\.json$/i, "").replace(ENDINGS, "");
/** @param {string} path */
const shotOf = (path) => stemOf(path).normalize().toLowerCase().replace(/(^|\/)img_[eo](?=\d{4})/, "$1img_").replace(/(_hevc|\.raw-\d\d(\.mp)?\.(cover|original))$/, "");

/** @param {Upload[] | Promise<Upload[]>} found One with an `error` could not be read. */
export function upload(found) {
  if (!batches) [counts, hasGivenUp] = [{ total: 0, added: 0, present: 0, renamed: 0 }, false];
  batches += 1;
  const listed = Promise.resolve(found).then(enlist);
  queue = queue
    .then(async () => {
      for (const shot of await listed) await send(shot);
    })
    .catch((error) => say(messageOf(error), "error"))
    .then(async () => {
      await shoot.refresh();
      batches -= 1;
      if (!batches) summarise();
      remember();
      announce();
    });
  announce();
}

/** The files of a shot go in one request, so that the server can give them one number. @param {Upload[]} files */
function enlist(files) {
  const keys = new Set(files.flatMap((each) => [each.path, nameAndSize(each)]));
  missing = missing.filter((each) => !keys.has(each.path) && !keys.has(nameAndSize(each)));
  const limit = shoot.facts?.max_file_mb ?? Infinity;
  /** @type {Map<string, Upload[]>} */
  const shots = new Map();
  for (const each of files) {
    if (each.size > limit * 1e6) each.error = `${each.path}: it is over the limit of ${limit} MB. Raise max_file_mb.`;
    if (each.error) missing.push(each);
    else {
      shots.set(shotOf(each.path), [...(shots.get(shotOf(each.path)) ?? []), each]);
      coming.add(each);
      counts.total += 1;
    }
  }
  remember();
  announce();
  return shots.values();
}

/** @param {Upload} upload */
const nameAndSize = ({ path, size }) => `${path.split("/").at(-1)}/${size}`;

/** @param {Upload[]} shot */
async function send(shot) {
  const query = shot.flatMap(({ path, size, file }) => Object.entries({ name: path, size, modified: file?.lastModified }));
  let isRepeated = false;
  /** @param {number} tries */
  const request = async (tries) => {
    isRepeated = tries > 0;
    if (isRepeated) await Promise.all(shot.map(checkReadable));
    return json("upload", query, new Blob(shot.flatMap(({ file }) => file ?? [])));
  };
  try {
    if (hasGivenUp) throw new GivenUp();
    /** @type {{files: Received[]}} */
    const { files } = await retrier.run(`Adding ${shot[0].path}`, request, (tries) => shoot.isCutOff || tries < MOST_TRIES);
    files.forEach(({ name, present, error }, number) => {
      if (error) missing.push({ ...shot[number], error });
      else if (present && !isRepeated) counts.present += 1;
      else {
        counts.added += 1;
        counts.renamed += Number(name !== shot[number].path);
      }
    });
  } catch (error) {
    hasGivenUp ||= error instanceof GivenUp;
    missing.push(...shot.map((each) => (hasGivenUp ? each : { ...each, error: explained(error, shot) })));
  }
  for (const each of shot) coming.delete(each);
  announce();
}

/** One line for a shot that failed as a whole, which names each of its files. @param {unknown} error @param {Upload[]} shot */
function explained(error, shot) {
  const paths = shot.map(({ path }) => path).join(", ");
  const isRefused = REFUSALS.includes(statusOf(error) ?? 0);
  const namesAFile = isRefused || error instanceof Unreadable;
  if (!namesAFile) return `${paths}: ${messageOf(error)}`;
  return shot.length > 1 ? `${messageOf(error)} Not added: ${paths}.` : messageOf(error);
}

/** To the browser, a file that has gone looks like a network that has. @param {Upload} upload */
async function checkReadable({ path, file }) {
  await file?.slice(0, 1).arrayBuffer().catch(() => {
    throw new Unreadable(`${path}: it has changed or gone since you chose it. Add it again.`);
  });
}

function summarise() {
  const notes = [
    `Added ${counted(counts.added, "file")}.`,
    counts.renamed && `${counts.renamed} got a number or a label, as the name was taken.`,
    counts.present && `${counts.present} already there.`,
  ];
  say(notes.filter(Boolean).join(" "));
}

/** What is still to come counts as missing after a reload. */
function remember() {
  const names = [...missing, ...coming].map(({ path, size, error }) => ({ path, size, error }));
  sessionStorage.setItem(STORAGE_KEY, JSON.stringify(names));
}

/** @param {Upload[]} still */
function setMissing(still) {
  missing = still;
  remember();
  announce();
}

function announce() {
  shoot.dispatchEvent(new Event("uploads"));
  if (!missing.length) return dismiss("missing");
  const interrupted = missing.filter(({ error }) => !error).map(({ path }) => path);
  const reasons = missing.flatMap(({ error }) => error ?? []);
  const atHand = missing.filter(({ file }) => file).map(({ path, size, file }) => ({ path, size, file }));
  const lines = [`${counted(missing.length, "file")} did not arrive.`, ...new Set(reasons)];
  if (interrupted.length) lines.push(`The upload was interrupted. Add the same files again, and only these are added: ${interrupted.join(", ")}`);
  notify("missing", lines, { ...(atHand.length ? { "Try again": () => upload(atHand) } : {}), Dismiss: () => setMissing([]) });
}

// A file that was on its way at the reload may have arrived.
shoot.addEventListener("entries", () => {
  const present = new Set([...shoot.entries.values()].map(({ photo, stamp }) => `${photo}/${parseInt(stamp)}`));
  setMissing(missing.filter(({ path, size, file, error }) => file || error || !present.has(`${path}/${size}`)));
}, { once: true });
addEventListener("pagehide", remember);
document.addEventListener("visibilitychange", remember);
addEventListener("beforeunload", (event) => {
  if (batches) event.preventDefault();
});
