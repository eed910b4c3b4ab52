// @ts-check
// Notices stay below the header until what they are about is dealt with. For a passing message, see `say`.
import { newButton, node } from "./dom.js";
import { element } from "./page.js";

/** @typedef {Record<string, () => unknown>} Buttons What each does, by its label. */

const NAMED = 3;
/** @type {Map<string, {row: HTMLElement, wording: string, buttons: Buttons}>} */
const notices = new Map();

/** @param {string} topic A later notice on it takes this one's place. @param {string[]} lines @param {Buttons} buttons */
export function notify(topic, lines, buttons) {
  const [earlier, wording] = [notices.get(topic), JSON.stringify([lines, Object.keys(buttons)])];
  if (earlier?.wording === wording) {
    earlier.buttons = buttons; // the row is kept, so that a button keeps the focus
    return;
  }
  const text = element("div", "", ...lines.map((line) => element("p", "", line)));
  text.tabIndex = 0; // a long list scrolls
  const pressed = Object.keys(buttons).map((label) => newButton(label, () => notices.get(topic)?.buttons[label]()));
  const row = element("div", "notice", text, ...pressed);
  if (earlier) earlier.row.replaceWith(row);
  else node("notices").append(row);
  notices.set(topic, { row, wording, buttons });
}

/** @param {string} topic */
export function dismiss(topic) {
  notices.get(topic)?.row.remove();
  notices.delete(topic);
}

/** The first few, and how many more there are. @param {string[]} names */
export function someOf(names) {
  const more = names.length - NAMED;
  return names.slice(0, NAMED).join(", ") + (more > 0 ? ` and ${more.toLocaleString("en")} more` : "");
}
