// The open photo: its recipe, which has a sidecar's keys, and the preview of that recipe.
import { $, address, call, coalesced } from "./api.js";

const DEFAULTS = { strength: 1, warmth: 0 };

export function say(text, kind = "") {
  $("message").textContent = text;
  $("message").className = kind;
}

function asSidecar({ points, radius, ...rest }) {
  return points?.length ? { ...rest, points, radius } : rest;
}

export class Editor {
  #photo = null; // null while none is open
  #wanted = null;
  #drafts = new Map(); // unsaved histories, kept while other photos are looked at
  #pointer = null;
  #sliding = false;
  #onSave;

  constructor(onSave) {
    this.#onSave = onSave;
    $("frame").addEventListener("click", (event) => this.#pick(event));
    $("frame").addEventListener("pointermove", (event) => this.#magnify(this.#pixelAt(event)));
    for (const key of Object.keys(DEFAULTS)) {
      $(key).addEventListener("input", () => {
        if (this.#sliding) this.#photo.history.pop(); // one drag is one step to undo
        this.#sliding = true;
        this.#change({ ...this.#recipe, [key]: $(key).valueAsNumber });
      });
      $(key).addEventListener("change", () => (this.#sliding = false));
    }
  }

  get #recipe() {
    return this.#photo.history.at(-1);
  }

  get hasUnsaved() {
    return [...this.#drafts.values()].some((history) => history.length > 1);
  }

  open(listed) {
    this.#photo = null;
    this.#wanted = listed;
    $("name").textContent = listed.photo;
    $("controls").disabled = true;
    say("Opening…");
    this.#load();
  }

  undo() {
    if (!(this.#photo?.history.length > 1)) return;
    this.#photo.history.pop();
    this.#show();
  }

  auto() {
    if (this.#photo) this.#change({});
  }

  compare() {
    $("compare").setAttribute("aria-pressed", $("frame").classList.toggle("comparing"));
  }

  nudge(dx, dy) {
    if (!this.#photo || !this.#ownPoints().length) return;
    const points = [...this.#ownPoints()];
    const [x, y] = points.pop();
    const moved = this.#inside(x + dx, y + dy);
    this.#change({ ...this.#recipe, points: [...points, moved] });
    this.#magnify(moved);
  }

  async save(scope) {
    const photo = this.#photo;
    if (!photo) return;
    const recipe = this.#recipe;
    try {
      const answer = await (await call(`/${photo.id}/save`, { scope }, asSidecar(recipe))).json();
      const overruled = answer.saved !== answer.in_force;
      if (!overruled) Object.assign(photo, { sidecar: answer.saved, error: "", saved: recipe });
      if (!overruled) this.#drafts.delete(photo.id);
      if (photo === this.#photo) this.#describe();
      say(`Saved ${answer.saved}.${overruled ? ` This photo keeps its own ${answer.in_force}.` : ""}`, "saved");
      this.#onSave();
    } catch (error) {
      say(error.message, "error");
    }
  }

  #load = coalesced(async () => {
    const listed = this.#wanted;
    try {
      const facts = await (await call(`/${listed.id}`)).json();
      if (listed !== this.#wanted) return;
      const history = this.#drafts.get(listed.id) ?? [facts.recipe];
      this.#photo = { ...facts, id: listed.id, history, saved: history[0] };
      $("frame").style.setProperty("--aspect", facts.width / facts.height);
      $("after").src = $("before").src = address(`/${listed.id}/before`, { version: listed.version });
      $("frame").hidden = $("controls").disabled = false;
      $("empty").hidden = $("magnified").hidden = true;
      this.#show();
    } catch (error) {
      if (listed !== this.#wanted) return;
      $("frame").hidden = $("empty").hidden = true;
      $("source").textContent = $("cast").textContent = "";
      say(error.message, "error");
    }
  });

  #ownPoints() {
    return this.#recipe.reference ? [] : (this.#recipe.points ?? []);
  }

  #inside(x, y) {
    const clamp = (value, size) => Math.max(0, Math.min(size - 1, Math.floor(value)));
    return [clamp(x, this.#photo.width), clamp(y, this.#photo.height)];
  }

  #pixelAt({ clientX, clientY }) {
    if (!this.#photo) return null;
    const { left, top, width, height } = $("frame").getBoundingClientRect();
    return this.#inside(((clientX - left) / width) * this.#photo.width, ((clientY - top) / height) * this.#photo.height);
  }

  #pick(event) {
    if (!this.#photo) return;
    const { rgb, reference, ...kept } = this.#recipe;
    this.#change({ ...kept, points: [...(event.shiftKey ? this.#ownPoints() : []), this.#pixelAt(event)] });
  }

  #change(recipe) {
    this.#photo.history.push(recipe);
    this.#drafts.set(this.#photo.id, this.#photo.history);
    if ($("frame").classList.contains("comparing")) this.compare();
    this.#show();
  }

  #describe() {
    const { width, height, sidecar, saved } = this.#photo;
    const state = this.#recipe === saved ? sidecar || "no sidecar" : "not saved";
    $("source").textContent = `${width} × ${height} · ${state}`;
  }

  #show() {
    const { width, height, history } = this.#photo;
    for (const [key, usual] of Object.entries(DEFAULTS)) {
      $(key).value = this.#recipe[key] ?? usual;
      $(`${key}-value`).textContent = (this.#recipe[key] ?? usual).toFixed(2);
    }
    $("undo").disabled = history.length < 2;
    const markers = this.#ownPoints().map(([x, y]) => {
      const marker = document.createElement("i");
      marker.style.left = `${((x + 0.5) / width) * 100}%`;
      marker.style.top = `${((y + 0.5) / height) * 100}%`;
      return marker;
    });
    $("markers").replaceChildren(...markers);
    this.#describe();
    this.#preview();
  }

  #preview = coalesced(async () => {
    const photo = this.#photo;
    if (!photo) return;
    const recipe = this.#recipe;
    try {
      const response = await call(`/${photo.id}/preview`, {}, asSidecar(recipe));
      const picture = await response.blob();
      if (photo !== this.#photo) return;
      URL.revokeObjectURL($("after").src);
      $("after").src = URL.createObjectURL(picture);
      this.#report(recipe, JSON.parse(response.headers.get("Graypoint-Result")));
    } catch (error) {
      if (photo === this.#photo) say(error.message, "error");
    }
  });

  #report(recipe, { cast, confidence, warnings }) {
    const hex = cast && `#${cast.map((level) => level.toString(16).padStart(2, "0")).join("")}`;
    const auto = confidence < 0.995 ? `Auto, ${Math.round(confidence * 100)}% sure` : "Auto";
    const how = recipe.reference ? `From ${recipe.reference}` : recipe.points?.length ? "Picked" : recipe.rgb ? "Given" : auto;
    $("swatch").style.background = hex ?? "none";
    $("cast").textContent = hex ? `${how}: ${hex}` : "No cast";
    if (this.#photo.error && recipe === this.#photo.saved) say(this.#photo.error, "error");
    else if (warnings.length) say(`Take care: ${warnings.join("; ")}.`, "warning");
    else say(recipe.points?.length ? "" : "Click something that should be gray.");
  }

  #magnify(pixel) {
    if (!pixel) return;
    this.#pointer = pixel;
    $("position").textContent = pixel.join(", ");
    this.#loadLoupe();
  }

  #loadLoupe = coalesced(async () => {
    if (!this.#photo) return;
    const [x, y] = this.#pointer;
    $("magnified").src = address(`/${this.#photo.id}/loupe`, { x, y });
    $("magnified").hidden = await $("magnified").decode().then(() => false, () => true);
  });
}
