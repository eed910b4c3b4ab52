// @ts-check
// The page's elements, by their types.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} type
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`The page has no ${type.name} #${id}.`);
  return found;
}

/** @param {string} id */
export const node = (id) => byId(id, HTMLElement);
/** @param {string} id */
export const image = (id) => byId(id, HTMLImageElement);
/** @param {string} id */
export const input = (id) => byId(id, HTMLInputElement);
/** @param {string} id */
export const button = (id) => byId(id, HTMLButtonElement);

/**
 * @param {string} label
 * @param {() => unknown} action
 * @param {string} [name] What a screen reader says, where the label alone would be ambiguous.
 */
export function newButton(label, action, name) {
  const made = Object.assign(document.createElement("button"), { textContent: label });
  if (name) made.setAttribute("aria-label", name);
  made.addEventListener("click", action);
  return made;
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
