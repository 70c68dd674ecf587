// The ring that shows where the tool is, and how the keyboard steers it.

import { $, clamp } from "./dom.js";

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const STEP = 12,
  FINE_STEP = 2,
  PAN_STEP = 80,
  RIM = 8,
  DOT = 10; // pixels of the screen

export class Cursor {
  /** Space is held with the mouse in charge, so a drag moves the photo. */
  grabbing = false;
  #at = null;
  #byKeyboard = false;

  constructor(stage, tools) {
    Object.assign(this, { stage, tools });
    const { element } = stage;
    element.addEventListener("keydown", (event) => this.#keyDown(event));
    element.addEventListener("keyup", ({ key }) => key === " " && this.#letGo());
    element.addEventListener("blur", () => this.#letGo());
    // Whoever comes by Tab sees at once where they are.
    element.addEventListener("keyup", ({ key }) => key === "Tab" && this.moveTo(this.at, true));
    $("size").addEventListener("input", () => this.#draw());
    $("tool").addEventListener("change", () => this.#draw());
  }

  get at() {
    return this.#at ?? this.stage.view.centre;
  }

  /** `at` is null once the pointer has left. */
  moveTo(at, byKeyboard = false) {
    this.#at = at;
    this.#byKeyboard = byKeyboard;
    this.#draw();
  }

  #keyDown(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in ARROWS) this.#steer(ARROWS[event.key], event.shiftKey);
    else if (event.key !== " ") return;
    else if (event.repeat) return event.preventDefault();
    else if (this.#byKeyboard) this.tools.press(this.at);
    else this.grabbing = true;
    event.preventDefault();
    this.#draw();
  }

  #letGo() {
    if (this.#byKeyboard) this.tools.release();
    this.grabbing = false;
    this.#draw();
  }

  #steer([across, down], fine) {
    const { view } = this.stage;
    if (this.tools.name === "move") return view.pan(-across * PAN_STEP, -down * PAN_STEP);
    const step = fine ? FINE_STEP : STEP,
      x = this.at[0] + across * step,
      y = this.at[1] + down * step;
    const at = [clamp(x, RIM, view.width - RIM), clamp(y, RIM, view.height - RIM)];
    if (at[0] !== x || at[1] !== y) view.pan(at[0] - x, at[1] - y);
    this.moveTo(at, true);
    this.tools.drag(at);
  }

  #draw() {
    const { tools, stage } = this,
      ring = $("cursor"),
      moving = this.grabbing || tools.name === "move";
    stage.element.classList.toggle("moving", moving);
    stage.element.classList.toggle("keyboard", this.#byKeyboard);
    ring.hidden = !this.#at || moving || !(tools.paints || this.#byKeyboard);
    ring.classList.toggle("erasing", tools.name === "eraser");
    ring.style.width = ring.style.height = `${tools.paints ? tools.diameter : DOT}px`;
    [ring.style.left, ring.style.top] = this.at.map((value) => `${value}px`);
  }
}
