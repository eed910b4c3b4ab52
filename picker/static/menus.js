// @ts-check
// Menus whose choice acts at once.

const AFTER_A_KEY_MS = 100;
/** @type {WeakSet<HTMLSelectElement>} */
const browsed = new WeakSet();

/** Whether the keys have moved to a choice that Enter has yet to confirm. @param {HTMLSelectElement} menu */
export const isBeingBrowsed = (menu) => browsed.has(menu);

/**
 * A browser reports each arrow key in a closed menu as a choice. Here those only browse, until Enter.
 * @param {HTMLSelectElement} menu @param {() => unknown} choose @param {() => string} usual The value that it returns to.
 */
export function onChosen(menu, choose, usual = () => "none") {
  let keyTime = -Infinity;
  const restore = () => {
    if (browsed.delete(menu)) menu.value = usual();
  };
  const confirm = () => {
    const isUnmoved = browsed.delete(menu) && menu.value === usual();
    if (!isUnmoved && menu.value !== "none") choose();
  };
  menu.addEventListener("keydown", (event) => {
    if (/^(Arrow.*|Page.*|Home|End|\S)$/.test(event.key)) keyTime = performance.now();
    if (!browsed.has(menu) || !["Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.key === "Enter") confirm();
    else restore();
  });
  menu.addEventListener("change", ({ isTrusted }) => {
    if (isTrusted && performance.now() - keyTime < AFTER_A_KEY_MS) browsed.add(menu);
    else confirm();
  });
  menu.addEventListener("blur", restore);
}
