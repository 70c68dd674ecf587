// One photo in the gallery.

import { thumbnailAddress } from "./api.js";
import { make, skinShare } from "./dom.js";

const MUCH_DOUBT = 0.2;

function verdict({ state, doubt }) {
  if (state === "reviewed") return ["Reviewed", "chip good"];
  if (state === "failed") return ["Unreadable", "chip"];
  if (state === "waiting") return ["", "chip"];
  return [`${Math.round(100 * doubt)}% doubt`, doubt > MUCH_DOUBT ? "chip warn" : "chip"];
}

export class Tile {
  #image = Object.assign(new Image(), { alt: "", loading: "lazy", hidden: true });
  #message = make("span", "message");
  #share = make("span");
  #chip = make("span");

  constructor(photo) {
    this.photo = photo;
    this.button = make(
      "button",
      "",
      make("span", "picture", this.#image, this.#message),
      make("span", "name", make("bdi", "", photo.name)),
      make("span", "row", this.#share, this.#chip),
    );
    this.button.tabIndex = -1;
    this.button.dataset.id = photo.id;
    this.element = make("li", "", this.button);
    this.update();
  }

  update() {
    const { name, state, share, message, version } = this.photo;
    this.button.className = `tile ${state}`;
    this.button.title = message ?? name;
    this.#image.hidden = !version;
    if (version) this.#image.src = thumbnailAddress(this.photo);
    // The tile has the name already, and little room.
    this.#message.textContent = message?.split(`${name}: `).at(-1) ?? "";
    this.#share.textContent =
      state === "waiting" ? "Masking…" : share == null ? "" : skinShare(share);
    [this.#chip.textContent, this.#chip.className] = verdict(this.photo);
  }
}
