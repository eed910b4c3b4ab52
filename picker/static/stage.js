// The open photo on screen: zoom, pan, the split view, and the gestures that pick. Places are in the photo's pixels.
import { isForAControl } from "./focus.js";
import { $, clamp, isPressed, press } from "./page.js";

const PADDING = 12;
const LEAST_DRAG = 6;
const MOST_ZOOM = 8;
const [DOUBLE_CLICK_MS, DOUBLE_CLICK_REACH] = [450, { touch: 30, mouse: 5, pen: 15 }];
const [HOLD_MS, LEAST_SWIPE] = [350, 50];

const stage = $("stage");
const apart = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
const percent = (value, whole) => `${(100 * value) / whole}%`;

export class Stage {
  width = 1;
  height = 1;
  #spaceHeld = false;
  #lastClick = null;
  #zoom = null; // screen pixels for each of the photo's; null fits it
  #centre = [0, 0];
  #split = 0.5;
  #pointers = new Map();
  #gesture = null;
  #hover = null; // the mouse's last event, while it is over the stage
  #on;

  // `on` has pick(box, adding), unpick(), grab(pin), drag(pin, by), drop(), swipe(step), point(pixel, pointer) and move().
  constructor(on) {
    this.#on = on;
    new ResizeObserver(() => this.#place()).observe(stage);
    stage.addEventListener("pointerdown", (event) => this.#down(event));
    stage.addEventListener("pointermove", (event) => this.#move(event));
    for (const type of ["pointerup", "pointercancel"]) stage.addEventListener(type, (event) => this.#up(event));
    stage.addEventListener("pointerleave", () => ((this.#hover = null), on.point(null)));
    stage.addEventListener("wheel", (event) => {
      event.preventDefault();
      if (!event.deltaY) return this.pan(event.deltaX, 0);
      this.#zoomTo(this.#scale * Math.exp(-clamp(event.deltaY, -100, 100) / 300), event);
    }, { passive: false });
    $("divider").addEventListener("keydown", (event) => {
      const step = { ArrowLeft: -0.05, ArrowRight: 0.05 }[event.key];
      if (!step || !isForAControl(event)) return;
      event.stopPropagation();
      this.#split = clamp(this.#split + step, 0, 1);
      this.#place();
    });
  }

  get isActive() {
    return this.#pointers.size > 0;
  }

  get isDraggingAPin() {
    return this.isActive && this.#gesture.kind === "pin";
  }

  holdSpace(held) {
    this.#spaceHeld = held;
    if (held && this.isActive && this.#gesture.kind === "pick") [this.#gesture.kind, $("band").hidden] = ["pan", true];
    stage.classList.toggle("panning", held || isPressed("hand"));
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

  lay(node, box) {
    const [left, top, right, bottom] = box;
    const { width, height } = this;
    Object.assign(node.style, { left: percent(left, width), top: percent(top, height) });
    Object.assign(node.style, { width: percent(right - left, width), height: percent(bottom - top, height) });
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
    stage.classList.toggle("panning", this.#spaceHeld || isPressed("hand"));
    press("zoom", this.#zoom !== null);
    this.#on.move();
    if (this.#hover && !this.isActive) this.#point(this.#hover); // another pixel may now lie under it
  }

  #point(event) {
    const { left, top, right, bottom } = $("frame").getBoundingClientRect();
    const isOver = event.clientX >= left && event.clientX < right && event.clientY >= top && event.clientY < bottom;
    this.#on.point(isOver ? this.#pixelAt(event) : null, event);
  }

  #down(event) {
    if (event.button === 2 || $("frame").hidden) return;
    stage.setPointerCapture(event.pointerId);
    this.#pointers.set(event.pointerId, event);
    const [last, pin] = [this.#lastClick, event.target.dataset.pin];
    const isSecond = last && event.timeStamp - last.timeStamp < DOUBLE_CLICK_MS && apart(last, event) <= DOUBLE_CLICK_REACH[event.pointerType];
    const pans = event.button === 1 || this.#spaceHeld || isPressed("hand");
    let kind = $("frame").contains(event.target) ? "pick" : "beside";
    if (this.#pointers.size > 1) kind = "pinch";
    else if (event.target === $("divider")) kind = "split";
    else if (isSecond && !event.shiftKey) kind = "double";
    else if (pans) kind = "pan";
    else if (pin) kind = "pin";
    [this.#gesture, this.#lastClick] = [{ kind, start: event, dragged: false, pin: Number(pin), from: this.#pixelAt(event) }, null];
    $("band").hidden = true;
    if (kind === "double") this.#on.unpick();
    if (kind === "pin") this.#on.grab(Number(pin));
  }

  // A finger that moves at once swipes to another photo, or pans a zoomed one. Held first, it drags an area.
  #startDragging(event) {
    const gesture = this.#gesture;
    const isSwipe = event.pointerType === "touch" && (gesture.kind !== "pick" || event.timeStamp - gesture.start.timeStamp < HOLD_MS);
    if (["pick", "beside", "double"].includes(gesture.kind)) {
      if (isSwipe) gesture.kind = this.#zoom ? "pan" : "swipe";
      else gesture.kind = gesture.kind === "pick" ? "pick" : "pan";
    }
    gesture.dragged = true;
  }

  #move(event) {
    const last = this.#pointers.get(event.pointerId);
    if (last && !this.#gesture.dragged && apart(event, this.#gesture.start) > LEAST_DRAG) this.#startDragging(event);
    const { kind, start, dragged, pin, from } = (last && this.#gesture) || {};
    if (last) this.#pointers.set(event.pointerId, event);
    if (kind === "pan") this.pan(last.clientX - event.clientX, last.clientY - event.clientY);
    else if (kind === "pinch") this.#pinch(last, event);
    else if (kind === "split") {
      this.#split = clamp((event.clientX - stage.getBoundingClientRect().left) / stage.clientWidth, 0, 1);
      this.#place();
    } else if (kind === "pin" && dragged) {
      const to = (this.#gesture.from = this.#pixelAt(event));
      this.#on.drag(pin, [to[0] - from[0], to[1] - from[1]]);
    } else if (kind === "pick") {
      $("band").hidden = !dragged;
      this.lay($("band"), this.#boxBetween(start, event));
    }
    this.#hover = event.pointerType === "touch" ? null : event;
    if (this.#hover && !kind) this.#point(event);
    else this.#on.point(null, event);
  }

  #pinch(last, event) {
    const other = [...this.#pointers.values()].find((each) => each !== event);
    if (!other) return;
    const reach = (from) => Math.max(1, apart(from, other));
    const middle = { clientX: (event.clientX + other.clientX) / 2, clientY: (event.clientY + other.clientY) / 2 };
    this.pan((last.clientX - event.clientX) / 2, (last.clientY - event.clientY) / 2);
    this.#zoomTo((this.#scale * reach(event)) / reach(last), middle);
  }

  #up(event) {
    if (!this.#pointers.delete(event.pointerId)) return;
    const { kind, start, dragged } = this.#gesture;
    $("band").hidden = true;
    if (kind === "pin") this.#on.drop();
    if (event.type !== "pointerup") return;
    const [across, down] = [event.clientX - start.clientX, event.clientY - start.clientY];
    if (kind === "swipe" && Math.abs(across) > Math.max(LEAST_SWIPE, Math.abs(down))) this.#on.swipe(-Math.sign(across));
    if (kind === "double") this.toggleZoom(this.#pixelAt(event));
    if (kind === "pick") this.#on.pick(this.#boxBetween(start, dragged ? event : start), event.shiftKey);
    if (!dragged && (kind === "pick" || kind === "pan")) this.#lastClick = event;
  }

  #boxBetween(...events) {
    const [[x1, y1], [x2, y2]] = events.map((event) => this.#pixelAt(event));
    return [Math.min(x1, x2), Math.min(y1, y2), Math.max(x1, x2) + 1, Math.max(y1, y2) + 1];
  }
}
