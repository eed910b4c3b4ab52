// Small helpers for the page. Names from the disk only ever become text nodes.
export const $ = (id) => document.getElementById(id);
export const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const hex = (levels) => `#${levels.map((level) => Math.round(level).toString(16).padStart(2, "0")).join("")}`;
export const isPressed = (id) => $(id).getAttribute("aria-pressed") === "true";
export const press = (id, pressed = !isPressed(id)) => $(id).setAttribute("aria-pressed", pressed);

export function element(tag, className = "", ...children) {
  const made = Object.assign(document.createElement(tag), className && { className });
  made.append(...children);
  return made;
}

export function showBlob(image, blob) {
  if (image.src.startsWith("blob:")) URL.revokeObjectURL(image.src);
  if (blob) image.src = URL.createObjectURL(blob);
  else image.removeAttribute("src");
}

let fading;

export function say(text, kind = "") {
  Object.assign($("message"), { textContent: text, className: kind });
  clearTimeout(fading);
  fading = setTimeout(() => ($("message").textContent = ""), kind ? 12000 : 4000);
}

// Resolves to true for `yes`. Escape counts as `no`.
export function ask(title, text, yes, no = "Cancel") {
  for (const [id, words] of Object.entries({ "question-title": title, "question-text": text, yes, no })) {
    $(id).textContent = words;
  }
  $("question").returnValue = "no";
  $("question").showModal();
  return new Promise((done) => ($("question").onclose = () => done($("question").returnValue === "yes")));
}
