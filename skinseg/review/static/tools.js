// What the tools of masks and of redactions have in common. Each kind has `press`, `drag`,
// `release` and `cancel`, which a pointer or the keyboard calls with a point of the stage.

import { $, chosen, toast } from "./dom.js";

const HINTS = {
  people: "Click a person to keep or hide them. Drag to hide a box, and click it to take it away.",
  brush: "Drag to mark, right-drag to erase. Scroll zooms, and Space-drag moves.",
  eraser: "Drag to unmark. Scroll zooms, and Space-drag moves.",
  lasso: "Drag around an area, or click its corners and then the first again. Esc cancels.",
  region: "Click to add a region of like colour up to its edges, or click on green to remove one.",
  patch: "Click on green to remove all that is joined to it.",
  move: "Drag to move the photo. Scroll zooms.",
};

export class Tools {
  /** The photo that may be changed now, or null. */
  photo = null;
  /** Settles when no change is waiting for the server. */
  idle = Promise.resolve();
  #waiting = 0;

  constructor(stage) {
    this.stage = stage;
    $("tool").addEventListener("change", () => this.#describe());
    this.#describe();
  }

  get name() {
    return chosen($("tool"));
  }
  get paints() {
    return this.name === "brush" || this.name === "eraser";
  }
  /** Whether a change has been begun whose result is not on the screen yet. */
  get unfinished() {
    return this.stroking || this.#waiting > 0;
  }
  /** On the screen, so that zooming in gives a finer brush. */
  get diameter() {
    return 2 * Math.SQRT2 ** $("size").valueAsNumber;
  }

  adjust(steps) {
    const slider = $(this.name === "region" ? "tolerance" : "size");
    slider.stepUp(steps);
    slider.dispatchEvent(new Event("input"));
  }

  /** End whatever has been begun. */
  finish() {
    this.release();
  }

  /** Do `work`, which needs the server, after the work before it. */
  later(work) {
    const count = (by) => this.stage.element.classList.toggle("working", (this.#waiting += by) > 0);
    count(1);
    this.idle = this.idle
      .then(work)
      .catch(({ message }) => toast(message, 8))
      .then(() => count(-1));
  }

  mayPress() {
    if (this.photo) this.stage.reveal();
    else toast("Wait a moment. The server has not answered yet.");
    return Boolean(this.photo);
  }

  #describe() {
    $("hint").textContent = HINTS[this.name];
    $("size-setting").hidden = ["region", "lasso", "people"].includes(this.name);
    $("lasso-mode").hidden = this.name !== "lasso";
    $("tolerance-setting").hidden = this.name !== "region";
    $("size").disabled = !this.paints;
  }
}
