// @ts-check
// Makes a request again when the network or the server has failed for a moment.
import { messageOf } from "./dom.js";
import { dismiss, notify } from "./notices.js";

const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [500, 3000];
const [NO_ANSWER, DISK_FULL] = [0, 507];

/** @param {number} ms */
export const pause = (ms) => new Promise((done) => setTimeout(done, ms));

/** @param {unknown} error @returns {number | null} */
export const statusOf = (error) => (error instanceof Error && "status" in error ? Number(error.status) : null);

/** A refusal would only be repeated. @param {unknown} error */
function mayPass(error) {
  const status = statusOf(error);
  return status === NO_ANSWER || (status !== null && status >= 500 && status !== DISK_FULL);
}

/** @param {unknown} error */
export const isCutOff = (error) => statusOf(error) === NO_ANSWER;

export class GivenUp extends Error {}

/**
 * For what the page only reads. It waits for the network without a notice.
 * @template T
 * @param {() => Promise<T>} request @param {() => boolean} [isWanted] @returns {Promise<T>}
 */
export async function onceConnected(request, isWanted = () => true) {
  for (;;) {
    try {
      return await request();
    } catch (error) {
      if (!isCutOff(error) || !isWanted()) throw error;
    }
    await pause(FIRST_PAUSE_MS);
  }
}

/** Repeats the requests of one queue, with a notice from which the user can give up. */
export class Retrier {
  /** The request that is being repeated. @type {{what: string, retryNow: () => void} | null} */
  failing = null;
  #topic;

  /** @param {string} topic */
  constructor(topic) {
    this.#topic = topic;
  }

  /**
   * @template T
   * @param {string} what Such as "Adding a.jpg".
   * @param {(tries: number) => Promise<T>} request Is told how often it has failed.
   * @param {(tries: number) => boolean} [isWorthAnother]
   * @returns {Promise<T>}
   */
  async run(what, request, isWorthAnother = () => true) {
    let hasGivenUp = false;
    try {
      for (let tries = 0; ; tries += 1) {
        try {
          return await request(tries);
        } catch (error) {
          if (!mayPass(error) || !isWorthAnother(tries + 1)) throw error;
          const cause = isCutOff(error) ? "there is no connection" : messageOf(error).replace(/\.$/, "");
          await new Promise((done) => {
            const retryNow = () => done(null);
            const giveUp = () => done((hasGivenUp = true));
            if (hasGivenUp) return retryNow();
            this.failing = { what, retryNow };
            notify(this.#topic, [`${what} has to wait: ${cause}. It is being tried again.`], { "Try now": retryNow, "Give up": giveUp });
            setTimeout(retryNow, Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS * 2 ** tries));
          });
          if (hasGivenUp) throw new GivenUp(`${what} was given up.`);
        }
      }
    } finally {
      this.failing = null;
      dismiss(this.#topic);
    }
  }
}
