// @ts-check
// One queue for what the user does. Edits, Undo and Redo reach the server in order, and each stays until it has
// succeeded, been refused or been given up. A key that needs the open photo waits for those, and for the photo.
import { json } from "./api.js";
import { messageOf } from "./dom.js";
import { say } from "./page.js";
import { Retrier } from "./retries.js";

const retrier = new Retrier("edit");
/** @type {Promise<unknown>} */
let steps = Promise.resolve();
let pending = 0;
/** @type {{action: () => unknown, needsPhoto: () => boolean}[]} */
const held = [];
/** @type {(pending: number) => boolean} */
let isPhotoReady = () => true;
let isReleasing = false;
let refusal = "";

export const isSaving = () => pending > 0;
export const afterSaving = () => steps;
export const isIdle = () => !pending && !held.length;

/** @param {() => unknown} step Runs after those before it. What it throws is shown. */
export function inTurn(step) {
  pending += 1;
  steps = steps
    .then(step)
    .catch((error) => say((refusal = messageOf(error)), "error"))
    .finally(() => {
      pending -= 1;
      releaseHeld();
    });
  return steps;
}

/**
 * A request that changes something. It names itself, so that the server acts once even if an answer is lost.
 * @param {string} what Such as "Undo". @param {string} path @param {object} query @param {object} body
 */
export async function post(what, path, query, body) {
  const step = crypto.getRandomValues(new Uint32Array(3)).join("-");
  const answer = await retrier.run(what, () => json(path, { ...query, step }, body));
  refusal = "";
  return answer;
}

/** If that request is the one that is failing, tries it again now, and says so. @param {string} what */
export function retryIfFailing(what) {
  if (retrier.failing?.what !== what) return false;
  retrier.failing.retryNow();
  return true;
}

/** Why the last step was not saved, if it was not. It is given only once. */
export function takeRefusal() {
  const taken = refusal;
  refusal = "";
  return taken;
}

/** For a key or a click. It acts at once, unless it or an earlier one has to wait. @param {() => unknown} action */
export function inOrder(action, needsPhoto = () => false) {
  held.push({ action, needsPhoto });
  releaseHeld();
}

/** @param {typeof isPhotoReady} isReady Whether the editor shows the open photo as the steps that are pending will leave it. */
export function waitForPhoto(isReady) {
  isPhotoReady = isReady;
}

/** To be called whenever the photo may have become ready. */
export function releaseHeld() {
  if (isReleasing) return;
  isReleasing = true;
  try {
    while (held.length && !(held[0].needsPhoto() && !isPhotoReady(pending))) held.shift()?.action();
  } finally {
    isReleasing = false;
  }
}
