// The tools of a redaction, and the outlines that are drawn over it.

import { $, clamp } from "./dom.js";
import { Tools } from "./tools.js";

const SLIP = 6, // pixels of the screen that a click may move
  SPACING = 3; // between the points of a stroke

export class RedactionTools extends Tools {
  /** The editor sets these. Their places are pixels of the photo. */
  onClick = null;
  onBox = null;
  onStroke = null;
  #marks = {};
  #press = null; // { points, erase, paints, moved }, which is drawn until its result is shown
  #sent = new Set();

  constructor(stage) {
    super(stage);
    stage.addEventListener("draw", () => this.#draw());
  }

  get drags() {
    return true;
  }
  get stroking() {
    return this.#press !== null;
  }

  /** `marks` has the boxes of each kind. */
  mark(marks) {
    this.#marks = marks;
    this.stage.refresh();
  }

  press(at, erase = false) {
    if (!this.mayPress()) return;
    const paints = this.paints || erase,
      point = this.stage.view.toPhoto(at);
    const width = clamp(Math.round(this.diameter / this.stage.view.scale), 1, 9999);
    this.#press = { points: [point], paints, width, erase: erase || this.name === "eraser" };
    this.stage.refresh();
  }

  drag(at) {
    if (!this.#press) return;
    const { points, paints } = this.#press,
      [x, y] = this.stage.view.toStage(points.at(-1));
    const least = paints ? SPACING : points.length === 1 ? SLIP : 0;
    if (Math.hypot(x - at[0], y - at[1]) < least) return;
    points[paints ? points.length : 1] = this.stage.view.toPhoto(at);
    this.stage.refresh();
  }

  release() {
    const press = this.#press;
    this.cancel();
    if (!press) return;
    const { points, paints, width, erase } = press,
      { size } = this.stage;
    const pixels = points.map((point) => point.map((at, i) => clamp(Math.floor(at), 0, size[i] - 1)));
    if (paints) {
      this.onStroke({ points: pixels.map(String), width, ...(erase && { erase }) });
    } else if (points.length > 1) {
      const [start, end] = [Math.min, Math.max].map((pick) =>
        [0, 1].map((axis) => pick(...pixels.map((pixel) => pixel[axis]))),
      );
      this.onBox([...start, ...end.map((at, axis) => at + 1 - start[axis])]);
    } else if (points[0].every((at, axis) => at >= 0 && at < size[axis])) this.onClick(pixels[0]);
    this.#sent.add(press);
    this.idle.then(() => this.#sent.delete(press) && this.stage.refresh());
  }

  cancel() {
    this.#press = null;
    this.stage.refresh();
  }

  #draw() {
    const { view, style } = this.stage;
    const shape = (tag, kind, attributes) => {
      const element = document.createElementNS($("marks").namespaceURI, tag);
      for (const pair of Object.entries({ class: kind, ...attributes })) element.setAttribute(...pair);
      return element;
    };
    const rectangle = (kind, ...corners) => {
      const [[ax, ay], [bx, by]] = corners.map((corner) => view.toStage(corner));
      const size = { width: Math.abs(bx - ax), height: Math.abs(by - ay) };
      return shape("rect", kind, { x: Math.min(ax, bx), y: Math.min(ay, by), ...size });
    };
    const marks = Object.entries(style === "outline" ? {} : this.#marks).flatMap(([kind, boxes]) =>
      boxes.map(([x, y, width, height]) => rectangle(kind, [x, y], [x + width, y + height])),
    );
    const presses = [...this.#sent, this.#press].filter(Boolean).map(({ points, paints, width }) => {
      if (!paints) return rectangle("drawn", points[0], points.at(-1));
      const line = [points[0], ...points].map((point) => view.toStage(point)).join(" ");
      return shape("polyline", "drawn", { points: line, "stroke-width": width * view.scale });
    });
    $("marks").replaceChildren(...marks, ...presses);
  }
}
