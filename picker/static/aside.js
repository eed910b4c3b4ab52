// @ts-check
// Lists what was set aside, and brings it back.
import { json } from "./api.js";
import { byId, messageOf, newButton, node } from "./dom.js";
import { save } from "./edits.js";
import { element, say } from "./page.js";
import { inTurn } from "./queue.js";
import { shoot } from "./shoot.js";

/** @typedef {{id: string, files: string[]}} Shot */

const dialog = byId("set-aside", HTMLDialogElement);
const openers = [...document.querySelectorAll("button.show-aside")].filter((each) => each instanceof HTMLButtonElement);

async function list() {
  try {
    /** @type {{shots: Shot[]}} */
    const { shots } = await json("aside");
    node("set-aside-shots").replaceChildren(...shots.map(row));
    if (!shots.length) dialog.close();
    else if (!dialog.open) dialog.showModal();
  } catch (error) {
    say(messageOf(error), "error");
  }
}

/** @param {Shot} shot */
function row(shot) {
  const bring = newButton("Bring back", () => bringBack(shot), `Bring back ${shot.files[0]}`);
  bring.type = "button";
  return element("li", "", element("bdi", "", shot.files.join(", ")), bring);
}

/** @param {Shot} shot */
function bringBack({ id, files }) {
  inTurn(async () => {
    const saved = await save(`bringing back ${files[0]}`, () => ["back", {}, [id]]);
    say(`Brought back ${saved.files.join(", ")}.`, "result");
    await shoot.refresh();
    if (dialog.open) await list();
  });
}

for (const opener of openers) opener.addEventListener("click", list);
shoot.addEventListener("facts", () => {
  const count = shoot.facts?.set_aside ?? 0;
  for (const opener of openers) {
    opener.hidden = !count;
    opener.textContent = `Set aside (${count.toLocaleString("en")})…`;
  }
});
