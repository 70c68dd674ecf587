// Correcting a photo's mask. Changes stay in the browser until the mask is accepted.

import * as api from "./api.js";
import { $, ask, setText, skinShare, toast } from "./dom.js";
import { Editor } from "./editor.js";
import { enable, showFacts } from "./editor-status.js";
import { MIDDLE, Mask } from "./mask.js";
import { store } from "./store.js";
import { forgetUnsaved, keepUnsaved, restoreUnsaved } from "./unsaved.js";

const KEEP_DELAY = 300; // milliseconds from a change to its copy in the browser
const LEVELS_A_STEP = 4; // of the slider
const RESTORED = "Your unsaved changes are back. Accept to save them, or undo to drop them.";
const NOT_SEEN = "Another tab or program has saved this mask, so it was not taken back. Here it is.";

export class MaskEditor extends Editor {
  #keepTimer = 0;
  #reloading = false;

  constructor(...parts) {
    super(...parts);
    $("sensitivity").oninput = () =>
      this.#edit((mask) => {
        mask.setThreshold(MIDDLE - $("sensitivity").valueAsNumber);
      }, false);
    $("sensitivity").onchange = () => this.#edit(() => {});
    addEventListener("beforeunload", (event) => {
      if (this.#reloading) this.tools.finish();
      const kept = this.#keep();
      if (this.unsaved && !(kept && this.#reloading)) event.preventDefault();
    });
    // A phone may close a hidden page without another word.
    document.addEventListener("visibilitychange", () => document.hidden && this.#keep());
  }

  get unsaved() {
    return this.about !== null && (this.stage.mask.history.unsaved || this.tools.lasso.open);
  }

  /** Make an accepted photo a draft again. */
  async takeBack() {
    if (!this.about?.reviewed) return;
    await this.reporting(async () => {
      if (this.unsaved && (await ask($("drop"))) !== "drop") return;
      try {
        const { backup } = await api.takeBack(this.photo.id, this.about.saved);
        await this.#showSaved();
        toast(`Taken back.${backup ? ` The mask is kept as ${backup}.` : ""}`, 6);
      } catch (error) {
        if (!(error instanceof api.Conflict)) throw error;
        await this.#showOthers();
        this.showNotes([NOT_SEEN]);
      }
    });
  }

  /** Load the page again, without a question if the unsaved changes are safe. */
  reloadPage() {
    this.#reloading = true;
    super.reloadPage();
  }

  undo() {
    if (this.tools.lasso.open) this.tools.lasso.back();
    else this.#edit((mask) => mask.history.undo());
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

  /** Start again from the "first" or the "second" model's draft. Strokes made meanwhile stay. */
  async redraft(model) {
    const { about } = this,
      { mask } = this.stage;
    if (!about || mask.painted) return;
    mask.painted = new Uint8Array(mask.levels.length);
    try {
      const { levels } = await this.waiting("Drafting…", api.mask(this.photo.id, { draft: model }));
      while (this.about === about && (this.tools.stroking || !this.tools.photo)) {
        await new Promise(requestAnimationFrame);
      }
      for (let at = 0; at < levels.length; at++) if (mask.painted[at]) levels[at] = mask.levels[at];
      if (this.about === about) this.#edit(() => mask.replace(levels));
    } catch ({ message }) {
      if (this.about === about) this.showNotes([message]);
    } finally {
      mask.painted = null;
    }
  }

  async fetch({ id }) {
    const [about, preview] = await Promise.all([api.mask(id), api.preview(id)]);
    return { ...about, id, preview, transparent: about.transparent && (await api.transparent(id)) };
  }

  show(photo, about) {
    const mask = new Mask(about),
      restored = restoreUnsaved(photo, mask);
    // If the mask on disk has changed since those changes were made, saving them asks first.
    Object.assign(about, restored);
    mask.history.addEventListener("change", () => this.#keepSoon());
    this.stage.show(about, mask);
    this.showNotes(restored ? [RESTORED, ...about.notes] : about.notes);
  }

  async mayLeave() {
    if (!this.unsaved) return true;
    const answer = await ask($("leave"));
    if (answer !== "discard") return answer === "save" && this.write();
    clearTimeout(this.#keepTimer);
    forgetUnsaved(this.photo);
    return true;
  }

  async write(force = false) {
    const { about } = this,
      { mask } = this.stage;
    mask.history.commit();
    try {
      const request = api.accept(this.photo.id, mask.bits(), about, force);
      const { saved, path, notes } = await this.waiting("Saving…", request);
      Object.assign(about, { saved, reviewed: true, isOthers: false });
      mask.history.markSaved();
      this.showNotes([]);
      toast(`Saved ${path}`);
      for (const note of notes) toast(note, 8);
    } catch (error) {
      if (error instanceof api.Conflict) return this.#settleConflict();
      this.notSaved(error, "Your changes are still here.");
      return false;
    }
    await store.refresh();
    return true;
  }

  describeOwn() {
    const { about } = this,
      { mask, view } = this.stage,
      second = store.folder.second_model;
    setText($("second-draft"), `${second === "shipped" ? "Shipped" : "Large"} model’s draft`);
    $("second-draft").title = second ? "Draft this photo again (G)" : "This needs the large extra";
    $("outline-buttons").hidden = !this.tools.lasso.open;
    enable({
      undo: about && (mask.history.canUndo || this.tools.lasso.open),
      redo: about && mask.history.canRedo,
      clear: about,
      redraft: about,
      secondDraft: about && second,
    });
    const offset = about ? MIDDLE - mask.threshold : 0,
      steps = offset / LEVELS_A_STEP;
    $("sensitivity").value = offset;
    const text = steps ? `${steps > 0 ? "+" : "−"}${Math.abs(steps)}` : "as the model";
    setText($("sensitivity-value"), ($("sensitivity").ariaValueText = text));
    showFacts(about && skinShare(mask.share()), about, view);
  }

  /** Show what is on disk now. Undo brings back what was shown before. */
  async #showSaved() {
    const { levels, saved, reviewed } = await api.mask(this.photo.id),
      { mask } = this.stage;
    Object.assign(this.about, { saved, reviewed });
    mask.replace(levels);
    mask.history.commit();
    mask.history.markSaved();
    this.showNotes([]);
    this.stage.redraw();
    store.refresh();
  }

  /** Show a mask that somebody else has saved. The next save backs it up. */
  #showOthers() {
    this.about.isOthers = true;
    return this.#showSaved();
  }

  async #settleConflict() {
    const answer = await ask($("conflict"));
    if (answer === "replace") return this.write(true);
    if (answer === "show") await this.#showOthers().catch(({ message }) => toast(message, 8));
    return false;
  }

  /** Bring the browser's copy of the unsaved changes up to date. True if there is one. */
  #keep() {
    clearTimeout(this.#keepTimer);
    if (!this.about) return false;
    if (this.stage.mask.history.unsaved) return keepUnsaved(this.photo, this.stage.mask, this.about);
    forgetUnsaved(this.photo);
    return false;
  }

  #keepSoon() {
    clearTimeout(this.#keepTimer);
    if (!this.unsaved) return void this.#keep();
    // A large mask takes a moment to copy, which would show as a kink in a stroke.
    this.#keepTimer = setTimeout(() => this.tools.stroking || this.#keep(), KEEP_DELAY);
  }

  #edit(change, whole = true) {
    if (!this.tools.photo || this.tools.stroking) return this.describe();
    this.stage.reveal();
    change(this.stage.mask);
    if (whole) this.stage.mask.history.commit();
    this.stage.redraw();
    this.describe();
  }
}
