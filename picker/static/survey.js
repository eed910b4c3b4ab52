// @ts-check
// Several photos, large and side by side.
import { byId, newButton, node } from "./dom.js";
import { element } from "./page.js";
import { shoot } from "./shoot.js";
import { thumbnailOf } from "./thumbnails.js";
import { tagOf } from "./words.js";

const SIDE = 1400;

/** @param {import("./words.js").Entry[]} entries @param {(id: string) => void} open */
export function openSurvey(entries, open) {
  const columns = innerWidth < innerHeight ? 1 : entries.length > 4 ? 3 : 2;
  node("survey-photos").style.setProperty("--columns", String(columns));
  node("survey-photos").replaceChildren(...entries.map((entry) => {
    const photo = newButton(`${entry.name} · ${tagOf(entry, shoot.isUnsure(entry))[1]}`, () => open(entry.id));
    photo.prepend(Object.assign(new Image(), { loading: "lazy", alt: "", src: thumbnailOf(entry, SIDE) }));
    return element("li", "", photo);
  }));
  byId("survey", HTMLDialogElement).showModal();
}
