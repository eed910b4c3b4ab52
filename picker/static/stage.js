// The open photo on screen: zoom, pan, the split view, and the gestures that pick. Places are in the photo's pixels.
import { $, clamp, element, isPressed, press } from "./page.js";

const PADDING = 12;
const LEAST_DRAG = 6;
const MOST_ZOOM = 8;

const stage = $("stage");
const percent = (value, whole) => `${(100 * value) / whole}%`;

export class Stage {
  width = 1;
  height = 1;
  spaceHeld = false;
  #zoom = null; // screen pixels for each of the photo's; null fits it
  #centre = [0, 0];
  #split = 0.5;
  #pointers = new Map();
  #gesture = null;
  #on;

  // `on` has pick(box, adding), point(pixel) and move().
  constructor(on) {
    this.#on = on;
    new ResizeObserver(() => this.#place()).observe(stage);
    stage.addEventListener("pointerdown", (event) => this.#down(event));
    stage.addEventListener("pointermove", (event) => this.#move(event));
    for (const type of ["pointerup", "pointercancel"]) stage.addEventListener(type, (event) => this.#up(event));
    stage.addEventListener("pointerleave", () => on.point(null));
    stage.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.#zoomTo(this.#scale * Math.exp(-clamp(event.deltaY, -100, 100) / 300), event);
    }, { passive: false });
    $("divider").addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -0.05, ArrowRight: 0.05 }[event.key];
      if (!step) return;
      event.stopPropagation();
      this.#split = clamp(this.#split + step, 0, 1);
      this.#place();
    });
  }

  get isActive() {
    return this.#pointers.size > 0;
  }

  get #fit() {
    return Math.max(1e-3, Math.min((stage.clientWidth - 2 * PADDING) / this.width, (stage.clientHeight - 2 * PADDING) / this.height));
  }

  get #scale() {
    return this.#zoom ?? this.#fit;
  }

  // The part in view, and how many of the screen's own pixels its long side covers.
  get visible() {
    const { left, top, right, bottom } = stage.getBoundingClientRect();
    const [from, to] = [this.#pixelAt({ clientX: left, clientY: top }), this.#pixelAt({ clientX: right, clientY: bottom })];
    const box = [...from, to[0] + 1, to[1] + 1];
    return { box, side: Math.ceil(Math.max(box[2] - box[0], box[3] - box[1]) * this.#scale * devicePixelRatio) };
  }

  open(width, height) {
    if (width !== this.width || height !== this.height) this.#zoom = null; // a burst keeps its zoom
    Object.assign(this, { width, height });
    this.#place();
  }

  inside(x, y) {
    return [clamp(Math.floor(x), 0, this.width - 1), clamp(Math.floor(y), 0, this.height - 1)];
  }

  lay(node, [left, top, right, bottom]) {
    const { width, height } = this;
    Object.assign(node.style, { left: percent(left, width), top: percent(top, height) });
    Object.assign(node.style, { width: percent(right - left, width), height: percent(bottom - top, height) });
  }

  mark(points, radius) {
    const markers = points.map(([x, y]) => {
      const marker = element("i");
      this.lay(marker, [x + 0.5, y + 0.5, x + 1.5 + 2 * radius, y + 1.5 + 2 * radius]);
      return marker;
    });
    $("markers").replaceChildren(...markers);
  }

  // `id` is the button of a view: compare, split or hand.
  toggle(id, on = !isPressed(id)) {
    press(id, on);
    if (on && id !== "hand") press(id === "split" ? "compare" : "split", false);
    this.#place();
  }

  toggleZoom(around) {
    this.#zoom = this.#zoom ? null : 1 / devicePixelRatio;
    this.#centre = around ?? this.#centre;
    this.#place();
  }

  pan(dx, dy) {
    this.#centre = [this.#centre[0] + dx / this.#scale, this.#centre[1] + dy / this.#scale];
    this.#place();
  }

  #pixelAt({ clientX, clientY }) {
    const { left, top } = $("frame").getBoundingClientRect();
    return this.inside((clientX - left) / this.#scale, (clientY - top) / this.#scale);
  }

  #zoomTo(scale, { clientX, clientY }) {
    const { left, top, width, height } = stage.getBoundingClientRect();
    const before = this.#scale;
    this.#zoom = scale > this.#fit ? Math.min(scale, Math.max(MOST_ZOOM, this.#fit)) : null;
    const growth = this.#scale / before - 1;
    this.pan((clientX - left - width / 2) * growth, (clientY - top - height / 2) * growth);
  }

  #place() {
    const [scale, room, sizes] = [this.#scale, [stage.clientWidth, stage.clientHeight], [this.width, this.height]];
    this.#centre = sizes.map((size, axis) => {
      const half = Math.min(size, room[axis] / scale) / 2;
      return clamp(this.#centre[axis], half, size - half);
    });
    const [left, top] = room.map((length, axis) => length / 2 - this.#centre[axis] * scale);
    const lengths = { left, top, width: this.width * scale, height: this.height * scale };
    for (const [name, length] of Object.entries(lengths)) $("frame").style[name] = `${length}px`;
    $("frame").style.setProperty("--split", isPressed("split") ? `${this.#split * room[0] - left}px` : "100%");
    $("divider").hidden = !isPressed("split");
    $("divider").style.left = percent(this.#split, 1);
    $("divider").setAttribute("aria-valuenow", Math.round(100 * this.#split));
    stage.classList.toggle("comparing", isPressed("split") || isPressed("compare"));
    stage.classList.toggle("panning", isPressed("hand"));
    press("zoom", this.#zoom !== null);
    this.#on.move();
  }

  #down(event) {
    if (event.button === 2 || $("frame").hidden) return;
    stage.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, event);
    const pans = event.button === 1 || this.spaceHeld || isPressed("hand") || !$("frame").contains(event.target);
    const kind = this.#pointers.size > 1 ? "pinch" : event.target === $("divider") ? "split" : pans ? "pan" : "pick";
    this.#gesture = { kind, start: event, dragged: false };
    $("band").hidden = true;
  }

  #move(event) {
    const last = this.#pointers.get(event.pointerId);
    const { kind, start } = (last && this.#gesture) || {};
    if (last) this.#pointers.set(event.pointerId, event);
    if (kind === "pan") this.pan(last.clientX - event.clientX, last.clientY - event.clientY);
    else if (kind === "pinch") this.#pinch(last, event);
    else if (kind === "split") {
      this.#split = clamp((event.clientX - stage.getBoundingClientRect().left) / stage.clientWidth, 0, 1);
      this.#place();
    } else if (kind === "pick") {
      this.#gesture.dragged ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > LEAST_DRAG;
      $("band").hidden = !this.#gesture.dragged;
      this.lay($("band"), this.#boxBetween(start, event));
    }
    const pointing = event.pointerType !== "touch" && !kind && $("frame").contains(event.target);
    $("loupe").classList.toggle("left", event.clientX > stage.getBoundingClientRect().right - 260);
    this.#on.point(pointing ? this.#pixelAt(event) : null);
  }

  #pinch(last, event) {
    const other = [...this.#pointers.values()].find((each) => each !== event);
    if (!other) return;
    const apart = (from) => Math.max(1, Math.hypot(from.clientX - other.clientX, from.clientY - other.clientY));
    const middle = { clientX: (event.clientX + other.clientX) / 2, clientY: (event.clientY + other.clientY) / 2 };
    this.pan((last.clientX - event.clientX) / 2, (last.clientY - event.clientY) / 2);
    this.#zoomTo((this.#scale * apart(event)) / apart(last), middle);
  }

  #up(event) {
    if (!this.#pointers.delete(event.pointerId)) return;
    const { kind, start, dragged } = this.#gesture;
    $("band").hidden = true;
    if (kind !== "pick" || event.type !== "pointerup") return;
    this.#on.pick(this.#boxBetween(start, dragged ? event : start), event.shiftKey);
  }

  #boxBetween(...events) {
    const [[x1, y1], [x2, y2]] = events.map((event) => this.#pixelAt(event));
    return [Math.min(x1, x2), Math.min(y1, y2), Math.max(x1, x2) + 1, Math.max(y1, y2) + 1];
  }
}
