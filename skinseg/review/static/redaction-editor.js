// Checking a photo's redaction. Each change is saved at once, and the server's picture is shown.

import * as api from "./api.js";
import { $, counted, make, toast } from "./dom.js";
import { Editor } from "./editor.js";
import { enable, showFacts } from "./editor-status.js";
import { store } from "./store.js";

const AROUND = 0.2; // of a doubtful place's box, which is hidden on each side of it
const NOTHING = "Nothing was found to cover. If anybody shows, drag a box over them.";
const REGION = "Its choices name a region. Outside that red rectangle, only your boxes are hidden.";
const CHANGED =
  "The photo or its choices were changed elsewhere, so yours was not saved. This is the new result.";

const boxOf = (place) => (Array.isArray(place) ? place : place.split(",").map(Number));
const holds = ([left, top, width, height], [x, y]) =>
  x >= left && y >= top && x < left + width && y < top + height;

export class RedactionEditor extends Editor {
  #done = []; // earlier choices, for Undo
  #undone = [];
  #options = "";
  #failed = false; // the last change was not saved, and the person may not have seen that

  constructor(...parts) {
    super(...parts);
    this.tools.onClick = (pixel) => this.#change((choices) => this.#toggled(choices, pixel));
    this.tools.onBox = (box) => this.#add("hide", box.join());
    this.tools.onStroke = (stroke) => this.#add("paint", stroke);
    addEventListener("beforeunload", (event) => this.tools.unfinished && event.preventDefault());
    store.addEventListener("change", () => {
      const before = this.#options;
      this.#options = JSON.stringify(store.options);
      if (before && before !== this.#options) this.reload();
    });
  }

  undo() {
    this.#change(() => this.#done.at(-1), this.#undone, this.#done);
  }
  redo() {
    this.#change(() => this.#undone.at(-1), this.#done, this.#undone);
  }

  /** Mark the photo as not checked. Its choices stay. */
  takeBack() {
    if (this.about?.reviewed) return this.reporting(() => this.#put(this.about.choices, false));
  }

  async fetch({ id }) {
    const about = await this.#withPicture(id, await api.redaction(id));
    return { ...about, preview: await api.preview(id) };
  }

  show(photo, about) {
    [this.#done, this.#undone] = [[], []];
    this.stage.show(about, null);
    this.#showResult(about);
  }

  async mayLeave() {
    const failed = this.#failed;
    this.#failed = false;
    if (failed) toast("Your last change was not saved. Make it again, or go on without it.", 8);
    return !failed;
  }

  async write() {
    if (this.stage.reveal()) return void toast("This is the result. Look, and then accept again.");
    if (!(await this.#put(this.about.choices, true))) return false;
    if (this.photo.state === "left-out") await api.leaveOut(this.photo.id, false);
    await store.refresh();
    return true;
  }

  describeOwn() {
    const { about } = this;
    enable({ undo: about && this.#done.length, redo: about && this.#undone.length });
    $("crops").hidden = !about;
    showFacts(about && `${counted(about.faces.length, "face")} covered`, about, this.stage.view);
  }

  #add(key, value) {
    this.#change((choices) => ({ ...choices, [key]: [...choices[key], value] }));
  }

  /** Save what `changed(choices)` gives, if anything. The old choices go to the stack `to`. */
  #change(changed, to = this.#done, from = null) {
    if (!this.tools.photo) return;
    this.tools.later(async () => {
      const { choices } = this.about,
        wanted = await changed(choices);
      if (!wanted || !(await this.#put(wanted))) return;
      to.push(choices);
      if (from) from.pop();
      else this.#undone = [];
      this.describe();
      store.refresh();
    });
  }

  /** A click takes a box away, hides a doubtful place, or keeps or hides a person. */
  async #toggled(choices, pixel) {
    const box = choices.hide.findLast((one) => holds(boxOf(one), pixel));
    if (box) return { ...choices, hide: choices.hide.filter((one) => one !== box) };
    const place = this.about.doubtful.find((one) => holds(one, pixel));
    if (place) return this.#hiding(choices, place);
    const person = await api.person(this.photo.id, pixel);
    if (!person) return void toast("No face was found there. Drag a box to hide something.");
    if (!person.keep.length) return { ...choices, keep: [...choices.keep, person.point] };
    return this.#unkept(choices, pixel);
  }

  #hiding(choices, [x, y, width, height]) {
    const [across, down] = [width, height].map((side) => Math.ceil(AROUND * side));
    const [left, top] = [Math.max(0, x - across), Math.max(0, y - down)];
    const box = [left, top, x + width + across - left, y + height + down - top];
    return { ...choices, hide: [...choices.hide, box.join()] };
  }

  /** True if the choices are saved, and their result is on the screen. */
  async #put(choices, checked) {
    const { id, version } = this.about;
    let saved = true;
    this.#failed = true;
    try {
      const request = api.choose(id, choices, version, checked).catch((error) => {
        if (!(error instanceof api.Conflict)) throw error;
        saved = false;
        return api.redaction(id);
      });
      const answer = request.then((news) => this.#withPicture(id, news));
      this.#showResult(Object.assign(this.about, await this.waiting("Saving…", answer)));
    } catch (error) {
      this.notSaved(error, "Do it again.");
      return false;
    }
    this.#failed = !saved;
    if (saved) return true;
    [this.#done, this.#undone] = [[], []];
    this.showNotes([CHANGED]);
    return false;
  }

  async #withPicture(id, about) {
    return { ...about, id, result: await api.preview(id, { version: about.version }) };
  }

  #showResult(about) {
    const { id, version, doubtful, kept, choices } = about,
      region = choices.region ? [boxOf(choices.region)] : [];
    this.stage.showResult({ ...about, preview: about.result, query: { version } });
    this.tools.mark({ doubtful, kept, hidden: choices.hide.map(boxOf), region });
    const nothing = !about.covers && !kept.length;
    this.showNotes([nothing && NOTHING, region.length && REGION, ...about.notes].filter(Boolean));
    const crop = (box, label, hidden) => {
      const picture = Object.assign(new Image(), { alt: "", src: api.cropAddress(id, box, version) });
      const button = make("button", "crop", picture, make("span", "", "Hide"));
      button.ariaLabel = `Hide ${label} at ${box[0]}, ${box[1]}`;
      button.onclick = () => this.#change(hidden);
      return button;
    };
    const middle = ([x, y, width, height]) => [x + (width >> 1), y + (height >> 1)];
    const lists = {
      doubtful: doubtful.map((box) => crop(box, "the place", (now) => this.#hiding(now, box))),
      kept: kept.map((box) => crop(box, "the person", (now) => this.#unkept(now, middle(box)))),
    };
    for (const [name, crops] of Object.entries(lists)) {
      $(name).replaceChildren(...(crops.length ? crops : [make("span", "dim", "None")]));
    }
  }

  async #unkept(choices, pixel) {
    const own = (await api.person(this.photo.id, pixel))?.keep.map(String) ?? [];
    // If overlapping faces leave it unclear whose point it was, everybody is hidden again.
    const keep = own.length ? choices.keep.filter((one) => !own.includes(String(one))) : [];
    return { ...choices, keep };
  }
}
