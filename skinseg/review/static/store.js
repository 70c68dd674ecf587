// What the server knows of the folder, kept up to date. It fires "change".

import * as api from "./api.js";

const BUSY_PAUSE = 300,
  IDLE_PAUSE = 1500; // milliseconds between requests

class Store extends EventTarget {
  folder = null;
  photos = [];
  waiting = 0;
  fit = { state: "none" };
  model = "";
  online = true;
  /** Gives the numbers of the photos to mask first. */
  wanted = () => [];
  #cursor = "";
  #timer = 0;
  #latest = Promise.resolve();

  /** One request at a time, so that an old answer cannot undo a newer one. */
  refresh() {
    return (this.#latest = this.#latest.then(() => this.#ask()));
  }

  count(test) {
    return this.photos.reduce((sum, photo) => sum + test(photo), 0);
  }

  async #ask() {
    clearTimeout(this.#timer);
    let changed = [];
    try {
      if (!this.folder) {
        this.folder = await api.folder();
        this.photos = this.folder.names.map((name, id) => ({ id, name, state: "waiting" }));
      }
      const news = await api.changes(this.#cursor, this.wanted());
      changed = news.tiles.map(([id, state, share, doubt, message, version]) =>
        Object.assign(this.photos[id], { state, share, doubt, message, version }),
      );
      this.#cursor = news.cursor;
      Object.assign(this, {
        waiting: news.waiting,
        fit: news.fit,
        model: news.model,
        online: true,
      });
    } catch {
      this.online = false;
    }
    const busy = this.online && (this.waiting || this.fit.state === "running");
    this.#timer = setTimeout(() => this.refresh(), busy ? BUSY_PAUSE : IDLE_PAUSE);
    this.dispatchEvent(new CustomEvent("change", { detail: changed }));
  }
}

export const store = new Store();
