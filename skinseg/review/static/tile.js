// One photo in the gallery.

import { thumbnailAddress } from "./api.js";
import { $, counted, make, setName, skinShare } from "./dom.js";
import { mayBeMissed } from "./selection.js";
import { store } from "./store.js";
import { hasUnsaved } from "./unsaved.js";

const MUCH = 0.2; // doubt or disagreement

const measure = (value, word) => [
  `${Math.round(100 * value)}% ${word}`,
  value > MUCH ? "chip warn" : "chip",
];

function verdict(photo) {
  const { state, doubt, disagreement, unseen } = photo;
  if (hasUnsaved(photo)) return ["Not saved", "chip warn"];
  if (state === "reviewed") return unseen ? ["Unopened", "chip"] : ["Reviewed", "chip good"];
  if (state === "left-out") return ["Left out", "chip"];
  if (state === "failed") return ["Unreadable", "chip"];
  if (state === "waiting") return ["", "chip"];
  if ($("order").value === "disagreement" && disagreement != null) {
    return measure(disagreement, "disagreement");
  }
  if (mayBeMissed(photo)) return ["Any missed?", "chip warn"];
  if (store.redacting) return doubt ? [`${doubt} doubtful`, "chip warn"] : ["", "chip"];
  return measure(doubt, "doubt");
}

export class Tile {
  #image = Object.assign(new Image(), { alt: "", loading: "lazy", hidden: true });
  #message = make("span", "message");
  #share = make("span");
  #chip = make("span");

  constructor(photo) {
    this.photo = photo;
    const name = make("span", "name");
    setName(name, photo.name);
    this.button = make(
      "button",
      "",
      make("span", "picture", this.#image, this.#message),
      name,
      make("span", "row", this.#share, this.#chip),
    );
    this.#image.onerror = () => this.#image.removeAttribute("src"); // the next update tries again
    this.button.tabIndex = -1;
    this.button.dataset.id = photo.id;
    this.element = make("li", "", this.button);
    this.update();
  }

  update() {
    const { name, state, share, faces, message, version } = this.photo;
    this.button.className = `tile ${state}`;
    this.button.title = message ?? name;
    this.#image.hidden = !version;
    const address = version && thumbnailAddress(this.photo);
    if (address && address !== this.#image.getAttribute("src")) this.#image.src = address;
    // The tile has the name already, and little room.
    this.#message.textContent = message?.split(`${name}: `).at(-1) ?? "";
    const found = share == null ? "" : faces == null ? skinShare(share) : counted(faces, "face");
    this.#share.textContent = state === "waiting" ? "Working…" : found;
    [this.#chip.textContent, this.#chip.className] = verdict(this.photo);
  }
}
