// @ts-check
// The view and the open photo are kept in the address, so that Back and a reload do what they do elsewhere.
import { byId, input } from "./dom.js";
import { FILTERS, shoot } from "./shoot.js";

const USUAL = { ...shoot.view };
/** @type {string | null} */
let photo = null;

/** @param {boolean} [isAStep] Whether Back should return to what was before. */
function write(isAStep = false) {
  const unusual = Object.entries(shoot.view).filter(([key, value]) => value !== USUAL[/** @type {keyof typeof USUAL} */ (key)]);
  const hash = `#${new URLSearchParams([...unusual, ...(photo ? [["photo", photo]] : [])])}`;
  if (isAStep) history.pushState("from the grid", "", hash);
  else history.replaceState(history.state, "", hash);
}

/** @param {string | null} id Null for the grid. */
export function noteOpen(id) {
  const was = photo;
  photo = id;
  if (id || !was || history.state !== "from the grid") write(Boolean(id && !was));
  else history.back();
}

/** @param {(id: string | null) => void} show Opens a photo, or the grid. */
export function startPlaces(show) {
  const asked = new URLSearchParams(location.hash.slice(1));
  const view = Object.fromEntries(Object.entries(USUAL).map(([key, usual]) => [key, asked.get(key) ?? usual]));
  const sort = byId("sort", HTMLSelectElement);
  if (!Object.hasOwn(FILTERS, view.filter)) view.filter = USUAL.filter;
  if (![...sort.options].some(({ value }) => value === view.sort)) view.sort = USUAL.sort;
  shoot.addEventListener("view", () => {
    [sort.value, input("search").value] = [shoot.view.sort, shoot.view.search];
    write();
  });
  shoot.show(view);
  shoot.addEventListener("entries", () => {
    const id = asked.get("photo");
    if (!id || !shoot.entries.has(id)) return;
    if (history.state === "from the grid") photo = id;
    show(id);
  }, { once: true });
  addEventListener("popstate", () => {
    const id = new URLSearchParams(location.hash.slice(1)).get("photo");
    const wanted = id && shoot.entries.has(id) ? id : null;
    const isNew = wanted !== photo;
    photo = wanted;
    if (isNew) show(wanted);
    write();
  });
}
