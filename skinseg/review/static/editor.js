// One photo at a time: opening it, accepting it and leaving it. The editors of masks and of
// redactions build on this. Each has `fetch`, `show`, `write` and `describeOwn`.

import * as api from "./api.js";
import { $, toast } from "./dom.js";
import { cover, describe, showNotes } from "./editor-status.js";
import { Queue } from "./queue.js";
import { store } from "./store.js";

const DOUBLE_TAP = 500; // milliseconds

export class Editor {
  /** What the server said of the photo; null unless it is open. */
  about = null;
  /** What is being waited for, such as "Saving…". */
  doing = "";
  #queue = null;
  #opening = 0; // counts, so that a slow photo cannot arrive over a later one
  #busy = false;
  #finished = Promise.resolve(); // settles when the editor is no longer busy
  #lastTap = {};
  #onReturn = null; // what to do once the server answers again

  /** `moved(photo)` is told of each photo that opens, and `closed(photo)` of the last. */
  constructor(stage, tools, { moved, closed }) {
    Object.assign(this, { stage, tools, moved, closed });
    stage.addEventListener("draw", () => this.describe());
    store.addEventListener("change", () => {
      const resume = store.online && this.#onReturn;
      if (!resume) return;
      this.#onReturn = null;
      resume();
    });
  }

  get photo() {
    return this.#queue?.current;
  }
  get unsaved() {
    return false;
  }

  open(photo, order) {
    this.#queue = new Queue(photo, order);
    return this.#load(photo);
  }

  /** False if the person chose to stay. */
  async close() {
    await this.#finished;
    if (!this.#queue) return true;
    const left = await this.alone(() => this.mayLeave());
    if (left) this.#leave();
    return Boolean(left);
  }

  async step(by) {
    await this.#finished;
    if (!this.#queue) return;
    const photo = this.#queue.beside(by);
    if (!photo) return toast(by > 0 ? "This is the last photo." : "This is the first photo.");
    if (await this.alone(() => this.mayLeave())) await this.#load(photo);
  }

  async save() {
    await this.tools.idle; // the photo stays, so what the server adds will be seen
    return this.#saveIfShown();
  }

  /** Accept what is on the screen. If that was still changing, it is only shown. */
  async #saveIfShown() {
    if (this.#busy || !this.about) return false;
    if (!this.tools.unfinished) return this.alone(() => this.write());
    await this.alone(() => {});
    toast("Look at your last change, and then accept again.");
    return false;
  }

  async accept() {
    const wasReviewed = this.about?.reviewed;
    if (this.#isSecondTap("accept") || !(await this.#saveIfShown())) return;
    await this.#goOn(wasReviewed, "Saved.");
  }

  /** Keep the photo out of fits, scores and exports, or bring it back. */
  async leaveOut() {
    if (this.#isSecondTap("leaveOut")) return;
    const { id, state } = this.photo,
      out = state !== "left-out";
    const done = await this.reporting(async () => {
      if (out && !(await this.mayLeave())) return false;
      await api.leaveOut(id, out);
      await store.refresh();
      return true;
    });
    if (done && out) await this.#goOn(state === "reviewed", "Left out.");
  }

  reloadPage() {
    location.reload();
  }

  /** Open the photo afresh, as after a change of model, unless that would lose something. */
  reload() {
    if (this.photo && !this.unsaved && !this.#busy) this.#load(this.photo);
  }

  /** False if the person chose to stay. */
  async mayLeave() {
    return true;
  }

  /** Run `work` with the tools at rest. A second call meanwhile does nothing. */
  async alone(work) {
    if (this.#busy) return undefined;
    this.#busy = true;
    let finish;
    this.#finished = new Promise((resolve) => (finish = resolve));
    this.tools.finish();
    this.tools.photo = null;
    try {
      await this.tools.idle;
      return await work();
    } finally {
      this.#busy = false;
      finish();
      this.tools.photo = this.about && this.photo;
      this.describe();
    }
  }

  /** As `alone`, but a failure is shown to the person. */
  reporting(work) {
    return this.alone(work).catch(({ message }) => toast(message, 8));
  }

  /** Show `what` as the photo's state until `promise` settles. */
  async waiting(what, promise) {
    this.doing = what;
    this.describe();
    try {
      return await promise;
    } finally {
      if (this.doing === what) this.doing = "";
      this.describe();
    }
  }

  notSaved(error, advice) {
    showNotes([`Not saved. ${error.message} ${advice}`], "bad");
    const back = () => showNotes([`Not saved, but the server is back. ${advice}`]);
    this.#onReturn = error instanceof api.NoAnswer ? back : null;
  }

  showNotes(notes) {
    this.#onReturn = null;
    showNotes(notes);
  }

  describe() {
    if (!this.#queue) return;
    describe(this.#queue, this);
    this.describeOwn();
  }

  /** The second half of a double tap would act on the next photo, which nobody has seen. */
  #isSecondTap(action) {
    const last = this.#lastTap,
      at = performance.now();
    const isSecond = action === last.action && at - last.at < DOUBLE_TAP && last.photo !== this.photo;
    this.#lastTap = { action, at, photo: isSecond ? last.photo : this.photo };
    if (isSecond) toast("This is the next photo. Look at it first.");
    return isSecond;
  }

  async #goOn(wasReviewed, said) {
    const next = this.#queue.following(wasReviewed);
    if (next && next !== this.photo) return this.#load(next);
    this.#leave();
    toast(`${said} That was the last photo in this view.`);
  }

  async #load(photo) {
    const opening = ++this.#opening;
    this.#queue.moveTo(photo);
    this.about = this.tools.photo = null;
    this.doing = "";
    this.moved(photo);
    this.showNotes([]);
    cover("loading", "Opening…", "A large photo takes a few seconds.");
    this.describe();
    this.stage.element.focus();
    try {
      const about = await this.fetch(photo);
      if (opening !== this.#opening) return about.preview.close();
      this.show(photo, about);
      this.about = about;
      this.tools.photo = photo;
      $("stage-state").hidden = true;
      this.describe();
      const next = this.#queue.following(about.reviewed);
      if (next && !store.redacting) api.prepare(next.id);
    } catch (error) {
      if (opening !== this.#opening) return;
      cover("failed", "This photo cannot be opened", error.message);
      if (error instanceof api.NoAnswer) this.#onReturn = () => this.reload();
    }
  }

  #leave() {
    const { photo } = this;
    this.#opening++;
    this.#queue = this.about = this.tools.photo = this.#onReturn = null;
    this.closed(photo);
  }
}
