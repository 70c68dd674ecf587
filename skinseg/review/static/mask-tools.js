// The tools that correct a mask.

import * as api from "./api.js";
import { $, chosen, toast } from "./dom.js";
import { Lasso } from "./lasso.js";
import { NO, YES } from "./mask.js";
import { Tools } from "./tools.js";

export class MaskTools extends Tools {
  #stroke = null;

  constructor(stage) {
    super(stage);
    this.lasso = new Lasso(stage, (points, erase) => {
      stage.reveal();
      stage.mask.polygon(points, erase || chosen($("lasso-mode")) === "remove" ? NO : YES);
      this.#finish();
    });
    // An outline stays open while the photo is moved.
    $("tool").addEventListener("change", () => {
      if (!["lasso", "move"].includes(this.name)) this.lasso.close();
    });
  }

  get drags() {
    return this.paints || this.name === "lasso";
  }
  get stroking() {
    return this.#stroke !== null;
  }
  get unfinished() {
    return super.unfinished || this.lasso.open;
  }

  finish() {
    super.finish();
    this.lasso.close();
  }

  /** `erase` is the right button, or the other end of a pen. */
  press(at, erase = false) {
    if (!this.mayPress()) return;
    const point = this.stage.view.toPhoto(at),
      pixel = point.map(Math.floor);
    if (this.name === "lasso") {
      this.lasso.press(at, erase);
    } else if (this.paints || erase) {
      this.stage.mask.history.commit();
      this.#stroke = { point, level: erase || this.name === "eraser" ? NO : YES };
      this.drag(at);
    } else if (this.stage.mask.holds(pixel)) {
      if (this.name === "region") this.#region(pixel);
      if (this.name === "patch") this.#patch(pixel);
    }
  }

  drag(at) {
    this.lasso.drag(at);
    if (!this.#stroke) return;
    const { mask, view } = this.stage,
      point = view.toPhoto(at);
    const radius = this.diameter / 2 / view.scale;
    this.stage.redraw(mask.line(this.#stroke.point, point, radius, this.#stroke.level));
    this.#stroke.point = point;
  }

  release() {
    this.lasso.release();
    if (!this.#stroke) return;
    this.#stroke = null;
    this.#finish();
  }

  /** End the present press as if it had never been. */
  cancel() {
    if (this.lasso.open) this.lasso.back();
    if (this.#stroke) this.stage.mask.history.cancel();
    this.#stroke = null;
    this.stage.redraw();
  }

  #finish() {
    this.stage.mask.history.commit();
    this.stage.redraw();
  }

  #patch(pixel) {
    if (!this.stage.mask.isSkin(pixel)) return toast("Nothing is marked there. Click on green.");
    this.stage.mask.removePatch(pixel);
    this.#finish();
  }

  /** It stays within the view, so that nothing changes unseen. */
  #region(pixel) {
    const { mask, view } = this.stage,
      box = view.visible(),
      { id } = this.photo;
    const level = mask.isSkin(pixel) ? NO : YES,
      tolerance = $("tolerance").value;
    this.later(async () => {
      mask.stamp(box, await api.region(id, pixel, box, tolerance), level);
      this.#finish();
    });
  }
}
