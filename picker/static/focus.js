// @ts-check
// Who gets a key: the control that has the focus, or the page's shortcuts.
import { node } from "./dom.js";

const TYPED_IN = 'input:is([type="text"], [type="search"])';
const OWN_KEYS = { 'button, input[type="checkbox"]': /^( |Enter)$/, 'input[type="range"], [role="slider"]': /^(Arrow|Home|End|Page)/, select: /^(.|Arrow.*|Home|End|Enter)$/ };
/** The control that was reached with Tab, and so is being worked by keys. @type {EventTarget | null} */
let tabbedTo = null;
let isTabbing = false;

const focusHome = () => node(node("editor").hidden ? "list" : "stage").focus({ preventScroll: true });

/** A control that was clicked keeps no key but Enter, so that the shortcuts go on working. @param {KeyboardEvent} event */
export function isForAControl({ target, key }) {
  if (!(target instanceof Element)) return false;
  if (target.closest("dialog") || target.matches(TYPED_IN)) return true;
  if (target !== tabbedTo) return key === "Enter" && target.matches("button");
  return Object.entries(OWN_KEYS).some(([controls, keys]) => target.matches(controls) && keys.test(key));
}

addEventListener("keydown", (event) => {
  isTabbing = event.key === "Tab";
  const { target, key } = event;
  if (target instanceof HTMLInputElement && target.matches(TYPED_IN) && (key === "Enter" || key === "Escape")) {
    if (key === "Escape" && target.type === "text") target.value = ""; // which is no number, so the old one returns
    event.stopPropagation();
    event.preventDefault();
    target.blur();
    focusHome();
  }
}, true);
addEventListener("focusin", ({ target }) => {
  const isReplaced = tabbedTo instanceof Node && !tabbedTo.isConnected;
  tabbedTo = isTabbing || isReplaced ? target : null;
  isTabbing = false;
});
addEventListener("pointerdown", () => (tabbedTo = null), true);
addEventListener("click", ({ target, detail }) => {
  if (detail && target instanceof Element && target.closest("button") && !document.querySelector("dialog[open]")) focusHome();
});
addEventListener("close", focusHome, true);
