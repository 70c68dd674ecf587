// One photo: opening it, saving it and leaving it.

import * as api from "./api.js";
import { $, make, setText, skinShare, toast } from "./dom.js";
import { MIDDLE, Mask } from "./mask.js";
import { Queue } from "./queue.js";
import { store } from "./store.js";

const LEVELS_A_STEP = 4; // of the slider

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
    this.#showSlider();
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
      this.#note([]);
      toast(`Saved ${path}`);
      for (const note of notes) toast(note, 8);
    } catch (error) {
      this.#note([`Not saved. ${error.message} Your changes are still here.`], "bad");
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
    this.#note([]);
    this.#cover("loading", "Opening…", "A large photo takes a few seconds.");
    this.#describe();
    this.stage.element.focus();
    try {
      const [about, preview] = await Promise.all([api.mask(photo.id), api.preview(photo.id)]);
      if (opening !== this.#opening) return preview.close();
      this.stage.show({ ...about, id: photo.id, preview }, new Mask(about));
      this.#about = about;
      this.tools.photo = photo;
      this.#note(about.notes);
      $("stage-state").hidden = true;
      this.#describe();
      const next = this.#queue.following(about.reviewed);
      if (next) api.prepare(next.id);
    } catch (error) {
      if (opening === this.#opening)
        this.#cover("failed", "This photo cannot be opened", error.message);
    }
  }

  #leave() {
    const { photo } = this;
    this.#opening++;
    this.#queue = this.#about = this.tools.photo = null;
    this.closed(photo);
  }

  #note(notes, kind = "") {
    const banners = notes.map((note) => make("p", `banner ${kind}`, note));
    for (const banner of banners) banner.role = "alert";
    $("photo-notes").replaceChildren(...banners);
  }

  #cover(kind, title, advice) {
    const cover = $("stage-state"),
      [heading, text, retry] = cover.children;
    Object.assign(cover, { hidden: false, className: `state ${kind}` });
    heading.textContent = title;
    text.textContent = advice;
    retry.hidden = kind === "loading";
  }

  #showSlider() {
    const offset = this.#about ? MIDDLE - this.stage.mask.threshold : 0,
      steps = offset / LEVELS_A_STEP;
    $("sensitivity").value = offset;
    const text = steps ? `${steps > 0 ? "+" : "−"}${Math.abs(steps)}` : "as the model";
    setText($("sensitivity-value"), ($("sensitivity").ariaValueText = text));
  }

  #describe() {
    if (!this.#queue) return;
    const about = this.#about,
      { mask, view } = this.stage,
      { index, photos } = this.#queue;
    setText($("photo-name"), this.photo.name);
    setText($("position"), `${(index + 1).toLocaleString()} of ${photos.length.toLocaleString()}`);
    const saved = about?.reviewed ? ["Reviewed", "good"] : ["Draft", ""];
    const [state, kind] = !about ? ["", ""] : this.unsaved ? ["Not saved", "warn"] : saved;
    setText($("photo-state"), state);
    $("photo-state").className = `chip ${kind}`;
    const possible = {
      undo: about && mask.history.canUndo,
      redo: about && mask.history.canRedo,
      accept: about,
      clear: about,
      redraft: about,
      previous: this.#queue.beside(-1),
      next: this.#queue.beside(1),
    };
    for (const [action, can] of Object.entries(possible)) {
      const button = $("editor").querySelector(`[data-do="${action}"]`);
      if (!can && button === document.activeElement) this.stage.element.focus();
      button.disabled = !can;
    }
    this.#showSlider();
    const zoom = `zoom ${Math.round(100 * view.scale * devicePixelRatio)}%`;
    const facts = about ? [skinShare(mask.share()), `${about.width} × ${about.height}`, zoom] : [];
    setText($("facts"), facts.join(" · "));
  }
}
