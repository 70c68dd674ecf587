// The photo, with its mask or its redaction, on the screen, drawn at most once a frame. It fires "draw".

import { $, choose, chosen } from "./dom.js";
import { MaskLayer } from "./mask-layer.js";
import { PhotoLayer } from "./photo-layer.js";
import { Viewport } from "./viewport.js";

const MOST_MASK_PIXELS = 2.5e6; // on the screen; more would slow the slider

export class Stage extends EventTarget {
  element = $("stage");
  view = new Viewport(() => this.#request({ photo: true, mask: true }));
  mask = null;
  /** The width and height of the photo, once there is one. */
  size = null;
  #photoLayer = new PhotoLayer($("photo-layer"), () => this.#request({ photo: true }));
  #resultLayer = new PhotoLayer($("result-layer"), () => this.#request({ photo: true }));
  #maskLayer = new MaskLayer($("mask-layer"));
  #due = null;
  #peeking = false;

  constructor() {
    super();
    new ResizeObserver(() => this.#resize()).observe(this.element);
    $("view").addEventListener("change", () => this.redraw());
    $("opacity").addEventListener("input", () => choose($("view"), "overlay"));
  }

  /** "overlay", "outline" or "original". For a redaction, "outline" is the result alone. */
  get style() {
    return this.#peeking ? "original" : chosen($("view"));
  }

  /** Nobody should change what they cannot see. True if the bare photo was shown. */
  reveal() {
    const bare = chosen($("view")) === "original";
    if (bare) choose($("view"), this.mask ? "outline" : "overlay");
    return bare;
  }

  /** Without a mask, `showResult` must follow. */
  show(photo, mask) {
    this.mask = mask;
    this.size = [photo.width, photo.height];
    this.#photoLayer.show(photo);
    this.view.showWhole(photo);
  }

  showResult(result) {
    this.#resultLayer.show(result);
    this.redraw();
  }

  /** After a change to the mask: within `box`, or anywhere. */
  redraw(box) {
    this.#request(box ? { box } : { mask: true });
  }

  /** Fire "draw" at the next frame, though neither the photo nor the mask has changed. */
  refresh() {
    this.#request({});
  }

  /** Show the bare photo for as long as a key is held. */
  peek(on) {
    if (on === this.#peeking) return;
    this.#peeking = on;
    this.redraw();
  }

  #resize() {
    const { width, height } = this.element.getBoundingClientRect();
    if (!width || !height) return;
    const coarser = Math.min(devicePixelRatio, Math.sqrt(MOST_MASK_PIXELS / (width * height)));
    for (const [layer, density] of [
      [this.#photoLayer, devicePixelRatio],
      [this.#resultLayer, devicePixelRatio],
      [this.#maskLayer, coarser],
    ]) {
      layer.canvas.width = Math.ceil(width * density);
      layer.canvas.height = Math.ceil(height * density);
    }
    this.view.resize(width, height);
    this.#draw(); // resizing has wiped the canvases, and the next frame is too late
  }

  #request(what) {
    if (!this.#due) requestAnimationFrame(() => this.#draw());
    const a = this.#due?.box,
      b = what.box;
    this.#due = { ...this.#due, ...what };
    if (!a || !b) return;
    this.#due.box = {
      left: Math.min(a.left, b.left),
      top: Math.min(a.top, b.top),
      right: Math.max(a.right, b.right),
      bottom: Math.max(a.bottom, b.bottom),
    };
  }

  #draw() {
    const due = this.#due,
      { style, mask, view } = this;
    this.#due = null;
    if (!due || !this.size) return;
    const bare = style === "original";
    this.#maskLayer.canvas.hidden = bare || !mask;
    this.#resultLayer.canvas.hidden = bare || Boolean(mask);
    this.#photoLayer.canvas.hidden = !this.#resultLayer.canvas.hidden;
    if (!mask && (due.photo || due.mask)) (bare ? this.#photoLayer : this.#resultLayer).draw(view);
    if (mask && due.photo) this.#photoLayer.draw(view);
    if (mask && !bare && (due.mask || due.box)) {
      const opacity = $("opacity").valueAsNumber / 100;
      this.#maskLayer.draw(mask, view, { style, opacity }, due.mask ? null : due.box);
    }
    this.dispatchEvent(new Event("draw"));
  }
}
