// One photo: opening it, saving it and leaving it.

import * as api from "./api.js";
import { $, setText, toast } from "./dom.js";
import { cover, describe, showNotes } from "./editor-status.js";
import { MIDDLE, Mask } from "./mask.js";
import { Queue } from "./queue.js";
import { store } from "./store.js";

export class Editor {
  #queue = null;
  #about = null; // what the server said of the photo; null unless it is open
  #opening = 0; // counts, so that a slow photo cannot arrive over a later one
  #busy = false;

  /** `moved(photo)` is told of each photo that opens, and `closed(photo)` of the last. */
  constructor(stage, tools, { moved, closed }) {
    Object.assign(this, { stage, tools, moved, closed });
    stage.addEventListener("draw", () => this.#describe());
    $("sensitivity").oninput = () =>
      this.#edit((mask) => {
        mask.setThreshold(MIDDLE - $("sensitivity").valueAsNumber);
      }, false);
    $("sensitivity").onchange = () => this.#edit(() => {});
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
  }

  get photo() {
    return this.#queue?.current;
  }
  get unsaved() {
    return this.#about !== null && this.stage.mask.history.unsaved;
  }

  open(photo, order) {
    this.#queue = new Queue(photo, order);
    return this.#load(photo);
  }

  /** False if the person chose to stay. */
  async close() {
    const left = await this.#alone(() => this.#mayLeave());
    if (left) this.#leave();
    return Boolean(left);
  }

  async step(by) {
    const photo = this.#queue.beside(by);
    if (!photo) return toast(by > 0 ? "This is the last photo." : "This is the first photo.");
    if (await this.#alone(() => this.#mayLeave())) await this.#load(photo);
  }

  save() {
    return this.#alone(() => this.#save());
  }

  async accept() {
    const wasReviewed = this.#about?.reviewed;
    if (!(await this.save())) return;
    const next = this.#queue.following(wasReviewed);
    if (next) return this.#load(next);
    this.#leave();
    toast("Saved. That was the last photo in this view.");
  }

  /** Open the photo afresh, as after a change of model, unless that would lose something. */
  reload() {
    if (this.photo && !this.unsaved && !this.#busy) this.#load(this.photo);
  }

  undo() {
    this.#edit((mask) => mask.history.undo());
  }
  redo() {
    this.#edit((mask) => mask.history.redo());
  }
  clear() {
    this.#edit((mask) => mask.replace(null));
  }

  sensitise(steps) {
    $("sensitivity").stepUp(steps);
    for (const type of ["input", "change"]) $("sensitivity").dispatchEvent(new Event(type));
  }

  async redraft() {
    if (!this.#about) return;
    const ask = () =>
      api.mask(this.photo.id, { draft: 1 }).catch(({ message }) => toast(message, 8));
    const draft = await this.#alone(ask);
    if (draft) this.#edit((mask) => mask.replace(draft.levels));
  }

  #edit(change, whole = true) {
    if (!this.tools.photo || this.tools.stroking) return this.#describe();
    change(this.stage.mask);
    if (whole) this.stage.mask.history.commit();
    this.stage.redraw();
    this.#describe();
  }

  /** Run `work` with the mask at rest. A second call meanwhile does nothing. */
  async #alone(work) {
    if (this.#busy) return undefined;
    this.#busy = true;
    this.tools.release();
    this.tools.photo = null;
    try {
      await this.tools.idle;
      return await work();
    } finally {
      this.#busy = false;
      this.tools.photo = this.#about && this.photo;
      this.#describe();
    }
  }

  async #mayLeave() {
    if (!this.unsaved) return true;
    const dialog = $("leave");
    dialog.returnValue = "stay";
    dialog.showModal();
    await new Promise((resolve) => (dialog.onclose = resolve));
    return dialog.returnValue === "save" ? this.#save() : dialog.returnValue === "discard";
  }

  async #save() {
    const about = this.#about,
      { mask } = this.stage;
    if (!about) return false;
    mask.history.commit();
    setText($("photo-state"), "Saving…");
    try {
      const { saved, path, notes } = await api.accept(this.photo.id, mask.bits(), about.saved);
      Object.assign(about, { saved, reviewed: true });
      mask.history.markSaved();
      showNotes([]);
      toast(`Saved ${path}`);
      for (const note of notes) toast(note, 8);
    } catch (error) {
      showNotes([`Not saved. ${error.message} Your changes are still here.`], "bad");
      return false;
    }
    await store.refresh();
    return true;
  }

  async #load(photo) {
    const opening = ++this.#opening;
    this.#queue.moveTo(photo);
    this.#about = this.tools.photo = null;
    this.moved(photo);
    showNotes([]);
    cover("loading", "Opening…", "A large photo takes a few seconds.");
    this.#describe();
    this.stage.element.focus();
    try {
      const [about, preview] = await Promise.all([api.mask(photo.id), api.preview(photo.id)]);
      if (opening !== this.#opening) return preview.close();
      this.stage.show({ ...about, id: photo.id, preview }, new Mask(about));
      this.#about = about;
      this.tools.photo = photo;
      showNotes(about.notes);
      $("stage-state").hidden = true;
      this.#describe();
      const next = this.#queue.following(about.reviewed);
      if (next) api.prepare(next.id);
    } catch (error) {
      if (opening === this.#opening) cover("failed", "This photo cannot be opened", error.message);
    }
  }

  #leave() {
    const { photo } = this;
    this.#opening++;
    this.#queue = this.#about = this.tools.photo = null;
    this.closed(photo);
  }

  #describe() {
    if (this.#queue) describe(this.#queue, this.#about, this.stage);
  }
}
