// What the server knows of the folder, kept up to date. It fires "change", and "relisted" if the
// server has started again with other photos.

import * as api from "./api.js";

const BUSY_PAUSE = 300,
  IDLE_PAUSE = 1500; // milliseconds between requests

class Store extends EventTarget {
  folder = null;
  photos = [];
  waiting = 0;
  fit = { state: "none" };
  /** The latest work on many photos, or null. */
  task = null;
  model = "";
  /** The name of a model that an earlier session saved, or null. */
  offered = null;
  online = true;
  /** Why the server refuses its news, if it does. */
  fault = "";
  /** Whether the page checks redactions, and not masks. */
  redacting = false;
  /** The options of the folder's redactions, and the photos that their file lists in vain. */
  options = null;
  missing = [];
  /** Gives the numbers of the photos to mask first. */
  wanted = () => [];
  #cursor = "";
  #timer = 0;
  #latest = Promise.resolve();

  /** One request at a time, so that an old answer cannot undo a newer one. */
  refresh() {
    return (this.#latest = this.#latest.then(() => this.#ask()));
  }

  /** "masks" or "redactions". It holds in this tab, from the next load of the page. */
  chooseMode(mode) {
    const address = new URL(location);
    address.search = mode;
    history.replaceState(null, "", address);
  }

  count(test) {
    return this.photos.reduce((sum, photo) => sum + test(photo), 0);
  }

  async #ask() {
    clearTimeout(this.#timer);
    let changed = [];
    try {
      let news = this.folder && (await api.changes(this.#cursor, this.wanted()));
      if (!news || news.run !== this.folder.run) {
        if (!(await this.#connect())) return;
        news = await api.changes("", this.wanted());
      }
      changed = news.tiles.map((tile) => Object.assign(this.photos[tile.id], tile));
      const { cursor, waiting, fit, task, model, offered, options, missing } = news;
      this.#cursor = cursor;
      Object.assign(this, { waiting, fit, task, model, offered, options, missing });
      Object.assign(this, { online: true, fault: "" });
    } catch (error) {
      this.online = !(error instanceof api.NoAnswer);
      this.fault = this.online ? error.message : "";
    }
    const working = this.waiting || [this.fit, this.task].some((one) => one?.state === "running");
    this.#timer = setTimeout(() => this.refresh(), this.online && working ? BUSY_PAUSE : IDLE_PAUSE);
    this.dispatchEvent(new CustomEvent("change", { detail: changed }));
  }

  /** Ask a server that has just started for its folder. False if the page must be loaded again. */
  async #connect() {
    const folder = await api.folder();
    if (this.folder && folder.listing !== this.folder.listing) {
      this.dispatchEvent(new CustomEvent("relisted", { detail: folder.names }));
      return false;
    }
    if (!this.folder) {
      this.photos = folder.names.map((name, id) => ({ id, name, state: "waiting" }));
      const { compare } = new Intl.Collator(undefined, { numeric: true });
      const byName = [...this.photos].sort((a, b) => compare(a.name, b.name));
      byName.forEach((photo, rank) => (photo.rank = rank));
      this.redacting = { "?masks": false, "?redactions": true }[location.search] ?? folder.redact;
      if (this.redacting) api.useRedactions();
    }
    this.folder = folder;
    this.#cursor = "";
    api.useListing(folder.listing);
    return true;
  }
}

export const store = new Store();
