// The open photo: its recipe, which has a sidecar's keys, the preview of that recipe, and saving it.
import { address, coalesced } from "./api.js";
import { Autos } from "./autos.js";
import { Detail, showOriginal } from "./detail.js";
import { save } from "./edits.js";
import { Eyedropper, FIRST_CORNER } from "./eyedropper.js";
import { load, loadNeighbours, previewOf, stateOf } from "./loader.js";
import { LocalSwitch } from "./local.js";
import { Loupe } from "./loupe.js";
import { $, hex, isPressed, press, showBlob } from "./page.js";
import { Pins } from "./pins.js";
import { afterSaving, inOrder, inTurn, isSaving, releaseHeld, waitForPhoto } from "./queue.js";
import { asSidecar, inEffect, keyOf, onAuto, pinsOf } from "./recipes.js";
import { isCutOff, onceConnected } from "./retries.js";
import { shoot } from "./shoot.js";
import { Sliders } from "./sliders.js";
import { Stage } from "./stage.js";
import { thumbnailOf } from "./thumbnails.js";
import { isHeldBack, reasonOf, shiftOf, sourceOf } from "./words.js";

const SAVE_AFTER_MS = 550; // a run of nudges is one edit, and a click may yet become a double click

const ASKED_BY = { flag: "from graypoint correct", series: "from correct --series", shoot: "from correct --shoot", "archived sidecar": "from its archived sidecar", moved: "kept from its earlier name", turned: "kept from before it was turned" };

const HINTS = [
  "Click, or drag over, something that should be gray or white.",
  "Sync passes this pick on. If a part is still tinted, add a light.",
  "Drag a pin by its number. A click moves the light that is marked.",
];

export class Editor {
  #id = null;
  #photo = null; // null until it has loaded
  #unsaved = null;
  #beforePick = null;
  #loading = null; // the latest load, until it is over
  #ownSaves = 0; // the pending steps that only save what the editor shows already
  #timer;
  stage;
  pins;

  // `step(by)` opens a neighbour.
  constructor(step) {
    this.stage = new Stage({
      pick: (box, adding) => inOrder(() => this.#pick(box, adding), () => true),
      unpick: () => inOrder(() => this.#unpick()),
      grab: (number) => this.pins.choose(number),
      drag: (number, by) => (number < FIRST_CORNER ? this.pins.move(by, number) : this.eyedropper.move(by, number - FIRST_CORNER)),
      drop: () => this.flush(),
      swipe: (by) => inOrder(() => step(by)),
      point: (pixel, pointer) => this.loupe.show(pixel, pointer),
      move: () => this.detail?.plan(),
    });
    this.pins = new Pins(this.stage, (recipe) => this.#change(recipe));
    this.eyedropper = new Eyedropper(this.stage, (recipe) => this.#change(recipe), () => this.#photo && this.#show());
    this.loupe = new Loupe(() => this.#photo);
    this.detail = new Detail(this.stage, () => (this.#photo?.isShown && !this.sliders.isHeld ? this.#photo : null));
    this.autos = new Autos((change) => this.#photo && this.#change(change(this.#photo.recipe)));
    this.local = new LocalSwitch((change) => this.#edit(change));
    this.sliders = new Sliders($("sliders"), "", {
      change: (key, value) => this.#photo && this.#change({ ...this.#photo.recipe, [key]: value }),
      release: () => this.flush(),
    });
    $("show-weights").addEventListener("click", () => this.toggleWeights());
    shoot.addEventListener("facts", () => this.#noticeChanges());
    shoot.addEventListener("entries", () => this.#explainAgain());
    waitForPhoto((pending) => pending === this.#ownSaves && !this.#loading && !this.#isOutdated && !(this.#photo && $("frame").hidden));
  }

  // An undo, a paste, another model or another program has changed the sidecar or the photo.
  get #isOutdated() {
    const [photo, entry] = [this.#photo, shoot.entries.get(this.#id)];
    return Boolean(photo && entry && !this.#unsaved && photo.state !== stateOf(entry));
  }

  // What clicks and keys now place, move and remove.
  get tool() {
    return this.eyedropper.isGray || this.pins.isAdding ? this.pins : this.eyedropper;
  }

  get isBusy() {
    return this.sliders.isHeld || this.stage.isActive;
  }

  get hasUnsaved() {
    return this.#unsaved !== null;
  }

  // Null closes it. Until a photo has loaded, the stage shows its thumbnail.
  open(id) {
    this.flush();
    [this.#id, this.#photo, this.#loading] = [id, null, null];
    this.#showWeights();
    const entry = shoot.entries.get(id);
    $("controls").hidden = false;
    this.#offerToSetAside();
    $("controls").disabled = $("frame").hidden = $("before-detail").hidden = true;
    $("placeholder").hidden = !entry;
    if (entry) $("placeholder").src = thumbnailOf(entry, 320);
    $("before").removeAttribute("src");
    $("name").textContent = $("name").title = entry?.photo ?? "";
    $("source").textContent = "";
    this.loupe.show(null);
    this.autos.preview(null);
    this.pins.show(null);
    this.eyedropper.show(null);
    this.#report(null, "Opening…");
    if (id) this.#load(false);
  }

  auto() {
    this.#edit((recipe) => inEffect(onAuto(recipe)));
  }

  correctAnyway() {
    this.#edit((recipe) => ({ ...recipe, caution: 0 }));
  }

  asShot() {
    this.#edit(() => ({ strength: 0 }));
  }

  #edit(change) {
    if (this.#photo) this.#change(change(this.#photo.recipe));
  }

  toggleWeights() {
    press("show-weights");
    this.#showWeights();
  }

  #showWeights() {
    $("weights").hidden = !(this.#id && isPressed("show-weights"));
    $("weights").removeAttribute("src");
    if (!$("weights").hidden) $("weights").src = address(`photos/${this.#id}/weights`);
  }

  placePoint(adding) {
    if (!this.#photo) return;
    const [left, top, right, bottom] = this.stage.visible.box;
    const [x, y] = this.stage.inside((left + right) / 2, (top + bottom) / 2);
    this.#pick([x, y, x + 1, y + 1], adding);
    this.loupe.show([x, y]);
  }

  // By a hundredth of what is in view, so zooming in gives finer steps.
  nudge(dx, dy) {
    if (!this.#photo) return;
    if (!this.tool.lastPoint) return this.placePoint(false);
    const { box } = this.stage.visible;
    const step = Math.max(1, Math.floor((box[2] - box[0]) / 100));
    this.tool.move([step * dx, step * dy]);
    this.loupe.show(this.tool.lastPoint);
  }

  flush() {
    clearTimeout(this.#timer);
    const photo = this.#unsaved;
    this.#unsaved = this.#beforePick = null;
    if (!photo) return;
    const recipe = photo.recipe;
    this.#ownSaves += 1;
    inTurn(async () => {
      const send = (overwrite) => [`photos/${photo.id}/save`, { revision: overwrite ? "any" : photo.revision }, asSidecar(recipe)];
      try {
        if (photo.error || keyOf(recipe) !== keyOf(photo.saved)) {
          const saved = await save(`the edit of ${photo.name}`, send);
          if (!saved) return void this.#load(true); // not awaited: loading waits for its own turn
          const [entry] = saved.entries;
          Object.assign(photo, { sidecar: saved.saved, for_folder: false, error: "", revision: entry.revision, state: stateOf(entry), asked_by: null });
          if (pinsOf(recipe).length === 1 || recipe.chart || recipe.white) shoot.notePick(photo.id);
        }
        photo.saved = recipe;
      } catch (error) {
        if (photo === this.#photo && photo.recipe === recipe) {
          this.eyedropper.keepCorners(recipe, photo.saved);
          this.#show((photo.recipe = photo.saved)); // as the file is
          if (pinsOf(recipe).length > pinsOf(photo.saved).length) this.pins.arm(true); // the next click tries that light again
        }
        throw new Error(`Not saved in ${photo.name}: ${error.message}`);
      } finally {
        this.#ownSaves -= 1;
      }
      if (photo === this.#photo) this.#describe();
    });
  }

  #pick(box, adding) {
    if (!this.#photo) return;
    this.flush(); // or a click that is refused would take the edit before it along
    const before = { recipe: this.#photo.recipe, unsaved: this.#unsaved, wasAdding: this.pins.isAdding };
    this.tool.pick(box, adding);
    this.#beforePick = this.#photo.recipe === before.recipe ? null : before;
  }

  // The click was the first half of a double click.
  #unpick() {
    this.eyedropper.unpick();
    if (!this.#beforePick) return;
    const { recipe, unsaved, wasAdding } = this.#beforePick;
    this.#change(recipe);
    this.#unsaved = unsaved;
    this.pins.arm(wasAdding);
  }

  #change(recipe) {
    this.#photo.recipe = recipe;
    [this.#unsaved, this.#beforePick] = [this.#photo, null];
    clearTimeout(this.#timer);
    if (!this.sliders.isHeld && !this.stage.isDraggingAPin) this.#timer = setTimeout(() => this.flush(), SAVE_AFTER_MS);
    if (isPressed("compare")) this.stage.toggle("compare");
    this.#show();
  }

  #noticeChanges() {
    const check = () => {
      if (this.#isOutdated && !isSaving()) this.#load(true);
      else releaseHeld();
    };
    if (isSaving()) afterSaving().then(check);
    else check();
  }

  async #load(anew) {
    const [id, loading] = [this.#id, (this.#loading = {})];
    const isWanted = () => loading === this.#loading;
    try {
      await inTurn(() => {});
      const entry = shoot.entries.get(id);
      if (!isWanted() || !entry) return;
      if (this.#photo) this.#photo.state = stateOf(entry);
      const { facts, preview } = await onceConnected(() => load(entry, anew), isWanted);
      if (!isWanted() || this.#unsaved) return;
      const shown = preview.catch((error) => (isCutOff(error) ? onceConnected(() => previewOf(id, facts.recipe), () => id === this.#id) : Promise.reject(error)));
      shown.catch(() => {}); // it is reported where it is shown
      this.#photo = { ...facts, id, name: entry.name, stamp: entry.stamp, saved: facts.recipe, state: stateOf(entry), preview: shown };
      $("controls").disabled = $("controls").hidden = false;
      this.stage.open(facts.width, facts.height);
      await this.#show();
    } catch (error) {
      if (isWanted()) this.#report(null, error.message, "error");
      if (isWanted() && !this.#photo) $("controls").hidden = true;
      return;
    } finally {
      if (isWanted()) this.#loading = null;
      releaseHeld();
    }
    await loadNeighbours(id);
    if (id === this.#id) this.autos.preview(id);
  }

  #describe() {
    const { width, height, sidecar, for_folder, asked_by, recipe, saved } = this.#photo;
    const state = recipe !== saved ? "saving…" : asked_by ? ASKED_BY[asked_by] : for_folder ? "follows its folder" : sidecar ? `saved in ${sidecar}` : "not edited";
    $("source").textContent = $("source").title = `${width} × ${height} · ${state}`;
  }

  #show() {
    const { recipe, error, saved } = this.#photo;
    this.sliders.show(recipe);
    this.local.show(recipe);
    this.autos.mark((error || shoot.entries.get(this.#id)?.other_model) && recipe === saved ? null : recipe);
    this.pins.show(this.#photo);
    this.eyedropper.show(this.#photo);
    this.#describe();
    return this.#preview();
  }

  #preview = coalesced(async () => {
    const photo = this.#photo;
    if (!photo) return;
    const { recipe } = photo;
    try {
      if (photo.error && recipe === photo.saved) throw new Error(photo.error);
      const loaded = recipe === photo.saved && photo.preview;
      photo.preview = null;
      const { picture, result } = await (loaded || onceConnected(() => previewOf(photo.id, recipe), () => photo === this.#photo));
      if (photo !== this.#photo) return;
      showBlob($("after"), picture);
      photo.explained = [recipe, result];
      this.#explain(recipe, result);
      photo.isShown = true;
    } catch (error) {
      if (photo !== this.#photo) return;
      showOriginal(photo);
      $("after").src = $("before").src;
      this.#report(null, error.message, "error");
      photo.isShown = false;
    }
    $("after-detail").hidden = true;
    if ($("frame").hidden) {
      await $("after").decode().catch(() => {});
      if (photo === this.#photo) [$("frame").hidden, $("placeholder").hidden] = [false, true];
    }
    this.detail.plan();
    this.loupe.show();
    releaseHeld();
  });

  #offerToSetAside() {
    const hasFailed = shoot.entries.get(this.#id)?.state === "failed";
    $("aside-one").hidden = !hasFailed;
    $("fine-one").hidden = hasFailed;
  }

  // Whether it is worth a look can change while its picture does not.
  #explainAgain() {
    const photo = this.#photo;
    this.#offerToSetAside();
    if (photo?.isShown && photo.explained[0] === photo.recipe) this.#explain(...photo.explained);
  }

  #explain(recipe, result) {
    const { cast, shift, warnings } = result;
    const entry = recipe === this.#photo.saved && shoot.entries.get(this.#id);
    const hint = (result.chart && `Fitted: ${result.chart}.`) || this.eyedropper.hint || (entry && shoot.whyUnsure(entry)) || (result.reason ? reasonOf(result.reason) : HINTS[Math.min(pinsOf(recipe).length, 2)]);
    const more = warnings.length > 1 ? ` (and ${warnings.length - 1} more)` : "";
    this.#report(cast && hex(cast), warnings.length ? `Take care: ${warnings[0]}${more}.` : hint, warnings.length ? "warning" : "");
    $("cast").textContent = cast ? sourceOf(recipe, result) : "No cast";
    $("anyway-one").hidden = !isHeldBack(result.reason?.code) || !$("aside-one").hidden;
    $("shift").textContent = shift ? shiftOf(shift) : "";
  }

  #report(colour, advice, kind = "") {
    $("swatch").style.background = colour ?? "none";
    $("cast").textContent = $("shift").textContent = "";
    $("anyway-one").hidden = true;
    Object.assign($("advice"), { textContent: advice, className: kind });
  }
}
