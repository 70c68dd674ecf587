// An outline that is drawn freehand in one drag, or corner by corner.

import { $ } from "./dom.js";

// In pixels of the screen.
const SPACING = 2, // between the points of a drag
  SNAP = 10; // a click this near the first or the last corner closes the outline
const LEAST_LOOP = 4; // from its start to its furthest point; a click may slip by less

export class Lasso {
  #points = []; // on the photo
  #dragged = null; // how many points the present press has added; null between presses
  #erases = false; // it was begun with the right button

  /** `closed(points, erases)` is called with each finished outline. */
  constructor(stage, closed) {
    Object.assign(this, { stage, view: stage.view, closed });
    stage.addEventListener("draw", () => this.#draw());
  }

  get open() {
    return this.#points.length > 0;
  }

  press(at, erases) {
    if (!this.open) this.#erases = erases;
    const ends = this.#points.length < 3 ? [] : [this.#points[0], this.#points.at(-1)];
    if (ends.some((end) => this.#distance(end, at) < SNAP)) return this.close();
    this.#dragged = 0;
    this.#add(at);
  }

  drag(at) {
    if (this.#dragged !== null && this.#distance(this.#points.at(-1), at) >= SPACING) this.#add(at);
  }

  /** A drag that returns to its start is a loop by itself. So is a long one that began an outline. */
  release() {
    const drag = this.#dragged ? this.#points.slice(-this.#dragged) : [];
    this.#dragged = null;
    if (drag.length < 3) return;
    const away = drag.map((point) => this.#distance(drag[0], this.view.toStage(point)));
    const furthest = away.reduce((a, b) => Math.max(a, b));
    const returned = furthest >= LEAST_LOOP && away.at(-1) < Math.min(SNAP, 0.8 * furthest);
    if (!returned && !(drag.length === this.#points.length && furthest > 2 * SNAP)) return;
    this.#points.length -= drag.length;
    this.closed(drag, this.#erases);
  }

  /** Take back the present press, or else the last corner. */
  back() {
    this.#points.splice(-(this.#dragged || 1));
    this.#dragged = null;
    this.stage.refresh();
  }

  close() {
    const points = this.#points;
    this.cancel();
    if (points.length > 2) this.closed(points, this.#erases);
  }

  cancel() {
    this.#points = [];
    this.#dragged = null;
    this.stage.refresh();
  }

  #add(at) {
    this.#points.push(this.view.toPhoto(at));
    this.#dragged++;
    this.stage.refresh();
  }

  #distance(point, [x, y]) {
    const [px, py] = this.view.toStage(point);
    return Math.hypot(px - x, py - y);
  }

  #draw() {
    const points = this.#points.map((point) => this.view.toStage(point));
    const [line, start] = $("lasso").children;
    $("lasso").toggleAttribute("hidden", !this.open);
    line.setAttribute("points", points.join(" "));
    for (const [at, name] of ["cx", "cy"].entries()) start.setAttribute(name, points[0]?.[at] ?? 0);
  }
}
