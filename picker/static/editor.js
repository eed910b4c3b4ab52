// The open photo: its recipe, which has a sidecar's keys, the preview of that recipe, and saving it.
import { address, call, coalesced, json } from "./api.js";
import { inTurn, isSaving, save } from "./edits.js";
import { $, ask, clamp, counted, hex, isPressed, say, showBlob } from "./page.js";
import { shoot } from "./shoot.js";
import { Stage } from "./stage.js";

const SLIDERS = { strength: 1, warmth: 0, tint: 0 };
const [USUAL_RADIUS, MOST_RADIUS, MOST_POINTS] = [2, 500, 100];
const PREVIEW_SIDE = 1400;
const SAVE_AFTER_MS = 400; // a run of nudges or key presses is one edit

const autos = [...$("autos").children];
const asSidecar = ({ points, radius, ...rest }) => (points?.length ? { ...rest, points, radius } : rest);
const withoutCast = ({ points, radius, rgb, reference, ...rest }) => rest;

// A sidecar knows only squares, so an area becomes a row or a grid of them.
function squaresIn([left, top, right, bottom]) {
  const [width, height] = [right - left, bottom - top];
  if (width === 1 && height === 1) return { points: [[left, top]] };
  const radius = clamp(Math.floor((Math.min(width, height) - 1) / 2), 0, MOST_RADIUS);
  const centres = (start, length) => {
    const count = clamp(Math.round(length / (2 * radius + 1)), 1, 10);
    return Array.from({ length: count }, (_, n) =>
      Math.floor(count > 1 ? start + radius + (n * (length - 1 - 2 * radius)) / (count - 1) : start + length / 2));
  };
  return { points: centres(top, height).flatMap((y) => centres(left, width).map((x) => [x, y])), radius };
}

export class Editor {
  #id = null;
  #photo = null; // null until it has loaded
  #unsaved = null;
  #timer;
  #detailTimer;
  #pointer = null;
  #sliding = false;
  stage = new Stage({
    pick: (box, adding) => this.#pick(box, adding),
    point: (pixel) => this.#magnify(pixel),
    move: () => this.#planDetail(),
  });

  constructor() {
    for (const key of Object.keys(SLIDERS)) {
      $(key).addEventListener("pointerdown", () => (this.#sliding = true));
      $(key).addEventListener("input", () => this.#change({ ...this.#photo.recipe, [key]: $(key).valueAsNumber }));
      $(key).addEventListener("dblclick", () => this.#change({ ...this.#photo.recipe, [key]: SLIDERS[key] }));
    }
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, () => this.#sliding && ((this.#sliding = false), this.flush()));
    }
    for (const button of autos) button.addEventListener("click", () => this.auto(button.dataset.model));
    $("save-folder").addEventListener("click", () => this.#useForFolder());
    shoot.addEventListener("entries", () => this.#noticeChanges());
  }

  get isBusy() {
    return this.#sliding || this.stage.isActive;
  }

  get hasUnsaved() {
    return this.#unsaved !== null;
  }

  get lastPoint() {
    return this.#ownPoints().at(-1);
  }

  // Null closes it.
  open(id) {
    this.flush();
    [this.#id, this.#photo] = [id, null];
    $("controls").disabled = $("frame").hidden = $("loupe").hidden = true;
    $("name").textContent = shoot.entries.get(id)?.photo ?? "";
    $("source").textContent = "";
    for (const button of autos) showBlob(button.firstChild, null);
    this.#report(null, "Opening…");
    if (id) this.#load();
  }

  auto(model = this.#photo?.recipe.model) {
    if (this.#photo) this.#change({ ...withoutCast(this.#photo.recipe), model });
  }

  placePoint(adding) {
    const [left, top, right, bottom] = this.stage.visible.box;
    const [x, y] = this.stage.inside((left + right) / 2, (top + bottom) / 2);
    this.#pick([x, y, x + 1, y + 1], adding);
    this.#magnify([x, y]);
  }

  // By a hundredth of what is in view, so zooming in gives finer steps.
  nudge(dx, dy) {
    if (!this.lastPoint) return this.placePoint(false);
    const { box } = this.stage.visible;
    const step = Math.max(1, Math.floor((box[2] - box[0]) / 100));
    const moved = this.stage.inside(this.lastPoint[0] + step * dx, this.lastPoint[1] + step * dy);
    this.#change({ ...this.#photo.recipe, points: [...this.#ownPoints().slice(0, -1), moved] });
    this.#magnify(moved);
  }

  flush() {
    clearTimeout(this.#timer);
    const photo = this.#unsaved;
    if (!photo) return;
    const recipe = photo.recipe;
    this.#unsaved = null;
    inTurn(async () => {
      const send = (overwrite) => json(`photos/${photo.id}/save`, { revision: overwrite ? "any" : photo.revision }, asSidecar(recipe));
      try {
        const saved = await save(`the edit of ${photo.name}`, send);
        if (!saved) return void this.#load(); // not awaited: loading waits for its own turn
        const [entry] = saved.entries;
        Object.assign(photo, { saved: recipe, sidecar: saved.saved, error: "", revision: entry.revision, listed: listing(entry) });
      } catch (error) {
        say(`Not saved: ${error.message}`, "error");
      }
      if (photo === this.#photo) this.#describe();
    });
  }

  #ownPoints() {
    return !this.#photo || this.#photo.recipe.reference ? [] : (this.#photo.recipe.points ?? []);
  }

  #pick(box, adding) {
    if (!this.#photo) return;
    const { recipe } = this.#photo;
    const earlier = adding ? this.#ownPoints() : [];
    const { points, radius = earlier.length ? recipe.radius : undefined } = squaresIn(box);
    this.#change({ ...withoutCast(recipe), points: [...earlier, ...points].slice(-MOST_POINTS), radius });
  }

  #change(recipe) {
    this.#photo.recipe = recipe;
    this.#unsaved = this.#photo;
    clearTimeout(this.#timer);
    if (!this.#sliding) this.#timer = setTimeout(() => this.flush(), SAVE_AFTER_MS);
    if (isPressed("compare")) this.stage.toggle("compare");
    this.#show();
  }

  // An undo, a paste, or another program has changed the sidecar or the photo.
  #noticeChanges() {
    const check = () => {
      const [photo, entry] = [this.#photo, shoot.entries.get(this.#id)];
      if (photo && entry && !this.#unsaved && photo.listed !== listing(entry)) this.#load();
    };
    if (isSaving()) inTurn(() => {}).then(check);
    else check();
  }

  #load = coalesced(async () => {
    const id = this.#id;
    try {
      if (!id) return;
      await inTurn(() => {});
      const facts = await json(`photos/${id}`);
      const [entry, first] = [shoot.entries.get(id), !this.#photo];
      if (id !== this.#id || this.#unsaved) return;
      this.#photo = { ...facts, id, name: entry.name, saved: facts.recipe, listed: listing(entry) };
      $("before").src = address(`photos/${id}/before`, { version: entry.stamp });
      $("controls").disabled = false;
      this.stage.open(facts.width, facts.height);
      await this.#show();
      if (first) this.#previewAutos();
    } catch (error) {
      if (id === this.#id) this.#report(null, error.message, "error");
    }
  });

  #describe() {
    const { width, height, sidecar, recipe, saved } = this.#photo;
    const state = recipe !== saved ? "not saved" : sidecar ? `saved in ${sidecar}` : "no sidecar";
    $("source").textContent = `${width} × ${height} · ${state}`;
  }

  #show() {
    const { recipe, error, saved } = this.#photo;
    for (const [key, usual] of Object.entries(SLIDERS)) {
      $(key).value = recipe[key] ?? usual;
      $(`${key}-value`).textContent = (recipe[key] ?? usual).toFixed(2);
    }
    const isAuto = !recipe.points?.length && !recipe.rgb && !(error && recipe === saved);
    for (const button of autos) {
      button.setAttribute("aria-pressed", isAuto && button.dataset.model === (recipe.model ?? shoot.facts.model));
    }
    this.stage.mark(this.#ownPoints(), recipe.radius ?? USUAL_RADIUS);
    this.#describe();
    return this.#preview();
  }

  #preview = coalesced(async () => {
    const photo = this.#photo;
    if (!photo) return;
    const { recipe } = photo;
    try {
      if (photo.error && recipe === photo.saved) throw new Error(photo.error);
      const response = await call(`photos/${photo.id}/preview`, {}, asSidecar(recipe));
      const picture = await response.blob();
      if (photo !== this.#photo) return;
      showBlob($("after"), picture);
      this.#explain(recipe, JSON.parse(response.headers.get("Graypoint-Result")));
    } catch (error) {
      if (photo !== this.#photo) return;
      $("after").src = $("before").src;
      this.#report(null, error.message, "error");
    }
    $("after-detail").hidden = true;
    if ($("frame").hidden) {
      $("before-detail").hidden = true;
      await $("after").decode().catch(() => {});
      $("frame").hidden = photo !== this.#photo;
    }
    this.#planDetail();
  });

  #previewAutos = coalesced(async () => {
    const id = this.#id;
    for (const button of id ? autos : []) {
      const response = await call(`photos/${id}/preview`, { side: 320 }, { model: button.dataset.model }).catch(() => null);
      const picture = await response?.blob();
      if (id === this.#id) showBlob(button.firstChild, picture);
    }
  });

  #planDetail() {
    clearTimeout(this.#detailTimer);
    this.#detailTimer = setTimeout(this.#loadDetail, 150);
  }

  // Where the screen shows more than the preview has, the part in view is laid over it, sharp.
  #loadDetail = coalesced(async () => {
    const photo = this.#photo;
    if (!photo || $("frame").hidden || this.#sliding || !$("cast").textContent) return;
    const [{ recipe }, { box, side }] = [photo, this.stage.visible];
    const share = Math.min(1, PREVIEW_SIDE / Math.max(photo.width, photo.height));
    if (share === 1 || side <= 1.1 * share * Math.max(box[2] - box[0], box[3] - box[1])) return;
    const wanted = { "after-detail": ["preview", asSidecar(recipe)] };
    if ($("stage").classList.contains("comparing")) wanted["before-detail"] = ["before"];
    for (const [id, [route, body]] of Object.entries(wanted)) {
      const picture = await (await call(`photos/${photo.id}/${route}`, { box, side }, body).catch(() => null))?.blob();
      if (!picture || photo !== this.#photo || recipe !== photo.recipe) return;
      $(id).hidden = true;
      showBlob($(id), picture);
      this.stage.lay($(id), box);
      $(id).hidden = await $(id).decode().then(() => recipe !== photo.recipe, () => true);
    }
  });

  #explain(recipe, { cast, confidence, warnings }) {
    const auto = confidence < 0.995 ? `Auto, ${Math.round(confidence * 100)}% sure` : "Auto";
    const how = recipe.reference ? `From ${recipe.reference}` : recipe.points?.length ? "Picked" : recipe.rgb ? "Given" : auto;
    const hint = recipe.points?.length ? "" : "Click, or drag over, something that should be gray or white.";
    this.#report(cast && hex(cast), warnings.length ? `Take care: ${warnings.join("; ")}.` : hint, warnings.length ? "warning" : "");
    $("cast").textContent = cast ? `${how}: ${hex(cast)}` : "No cast";
  }

  #report(colour, advice, kind = "") {
    $("swatch").style.background = colour ?? "none";
    $("cast").textContent = "";
    Object.assign($("advice"), { textContent: advice, className: kind });
  }

  async #useForFolder() {
    const { id, recipe } = this.#photo;
    this.flush();
    await inTurn(async () => {
      const reach = await json(`photos/${id}/reach`);
      const folder = shoot.entries.get(id).folder || "the inbox";
      const text = [
        `It changes ${counted(reach.photos, "photo")} in ${folder}`,
        reach.subfolders ? ` and ${counted(reach.subfolders, "subfolder")}` : "",
        ", and any that come later.",
        reach.overruling ? ` ${counted(reach.overruling, "photo")} with a setting of their own keep it.` : "",
        reach.replaces ? " It replaces this folder's earlier setting." : "",
        " Undo takes it back.",
      ];
      if (!(await ask("Use this correction for the folder?", text.join(""), "Use for this folder"))) return;
      const send = (overwrite) =>
        json(`photos/${id}/save`, { scope: "folder", revision: overwrite ? "any" : reach.revision }, asSidecar(recipe));
      const saved = await save(`the setting for ${folder}`, send);
      if (saved) say(`Saved ${saved.saved}.`);
    });
  }

  #magnify(pixel) {
    this.#pointer = pixel;
    if (pixel) this.#loadLoupe();
    else $("loupe").hidden = true;
  }

  #loadLoupe = coalesced(async () => {
    if (!this.#photo || !this.#pointer) return;
    const [x, y] = this.#pointer;
    $("position").textContent = `${x}, ${y}`;
    $("magnified").src = address(`photos/${this.#photo.id}/loupe`, { x, y });
    $("loupe").hidden = await $("magnified").decode().then(() => !this.#pointer, () => true);
  });
}

function listing({ revision, stamp, recipe }) {
  return JSON.stringify([revision, stamp, recipe], ["x", "y", "points", "radius", "rgb", "reference", "model", ...Object.keys(SLIDERS)]);
}
