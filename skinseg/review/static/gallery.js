// The grid of photos. It holds only as many tiles as have been scrolled to.

import { $, choose, chosen, clamp, make, setText } from "./dom.js";
import { STATES, fittable, selection } from "./selection.js";
import { store } from "./store.js";
import { Tile } from "./tile.js";

const BATCH = 48;
const SETTLED = 2500; // milliseconds after the last move of the pointer over the tiles

export class Gallery {
  #order = [];
  #tiles = new Map(); // by photo, in the order shown
  #length = BATCH;
  #pointed = -Infinity;
  #current = null; // the tile that Tab reaches

  /** `open(photo, order)` is called when the person picks a photo. */
  constructor(open) {
    const pick = (photo) => photo && open(photo, this.#order);
    $("tiles").onclick = ({ target }) => pick(store.photos[target.closest(".tile")?.dataset.id]);
    $("tiles").onpointermove = () => (this.#pointed = performance.now());
    $("tiles").onkeydown = (event) => this.#move(event);
    $("begin").onclick = () => {
      this.#arrange();
      pick(this.#order.find(STATES.open));
    };
    $("filters").oninput = $("show").onchange = () => this.#fromTop();
    $("resort").onclick = () => {
      this.#fromTop();
      this.#focus(0);
    };
    $("show-all").onclick = () => {
      $("share").value = "any";
      $("search").value = "";
      choose($("show"), "all");
      this.#focus(0);
    };
    // On a phone, the whole page scrolls.
    for (const type of ["scroll", "resize"]) addEventListener(type, () => this.#extend(), true);
    store.wanted = () => this.#waitingInView();
    store.addEventListener("change", ({ detail }) => this.#update(detail));
  }

  /** Come back from the editor, to the photo that was open if it is still to be reviewed. */
  show(photo) {
    const done = ["reviewed", "left-out"].includes(photo.state) && chosen($("show")) !== photo.state;
    this.#arrange();
    this.#updateTiles();
    const draftsFirst = ["doubt", "disagreement"].includes($("order").value);
    const index = done && draftsFirst ? 0 : this.#order.indexOf(photo);
    this.#focus(Math.max(index, 0));
  }

  #update(changed) {
    if (!store.folder) return;
    for (const photo of changed) this.#tiles.get(photo)?.update();
    this.#describe();
    if ($("gallery").hidden || (!changed.length && $("resort").hidden && this.#order.length))
      return;
    // Tiles must not slip away from under a person who is choosing one.
    const inUse =
      $("scroller").scrollTop + scrollY > 0 ||
      $("tiles").querySelector(":focus-visible") ||
      performance.now() - this.#pointed < SETTLED;
    if (!inUse || !this.#order.length) return this.#arrange();
    const fresh = selection();
    $("resort").hidden = `${fresh.map((p) => p.id)}` === `${this.#order.map((p) => p.id)}`;
  }

  #fromTop() {
    this.#length = BATCH;
    scrollToTop();
    this.#arrange();
    this.#updateTiles();
  }

  #updateTiles() {
    for (const tile of this.#tiles.values()) tile.update();
  }

  #arrange() {
    this.#order = selection();
    $("resort").hidden = true;
    this.#lay();
    this.#describe();
    this.#extend();
  }

  #lay() {
    const shown = this.#order.slice(0, this.#length),
      before = this.#tiles;
    this.#tiles = new Map(shown.map((photo) => [photo, before.get(photo) ?? new Tile(photo)]));
    for (const [photo, tile] of before) if (!this.#tiles.has(photo)) tile.element.remove();
    let place = $("tiles").firstChild;
    for (const { element } of this.#tiles.values()) {
      if (element === place) place = place.nextSibling;
      else $("tiles").insertBefore(element, place);
    }
    const stays = this.#current?.button === document.activeElement;
    if (!stays) this.#setCurrent(this.#tiles.get(shown[0]));
  }

  #extend() {
    const nearEnd = () => $("more").getBoundingClientRect().top < 2 * innerHeight;
    while (!$("gallery").hidden && this.#length < this.#order.length && nearEnd()) {
      this.#length += BATCH;
      this.#lay();
    }
  }

  #setCurrent(tile) {
    if (this.#current) this.#current.button.tabIndex = -1;
    this.#current = tile;
    if (tile) tile.button.tabIndex = 0;
  }

  #focus(index) {
    if (!this.#order.length) return $("show").querySelector(":checked").focus();
    index = clamp(index, 0, this.#order.length - 1);
    if (index >= this.#length) {
      this.#length = index + BATCH;
      this.#lay();
    }
    this.#setCurrent(this.#tiles.get(this.#order[index]));
    this.#current.button.focus();
    if (!index) scrollToTop();
  }

  #move(event) {
    const across = getComputedStyle($("tiles")).gridTemplateColumns.split(" ").length;
    const step = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -across,
      ArrowDown: across,
      PageUp: -3 * across,
      PageDown: 3 * across,
      Home: -Infinity,
      End: Infinity,
    }[event.key];
    if (!step || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.#focus(this.#order.indexOf(store.photos[event.target.dataset.id]) + step);
  }

  #waitingInView() {
    const inView = ({ element }) => {
      const { top, bottom } = element.getBoundingClientRect();
      return bottom > 0 && top < innerHeight;
    };
    const unmade = ({ photo }) => photo.share == null && !photo.message;
    const waiting = [...this.#tiles.values()].filter(unmade);
    return waiting.filter(inView).map(({ photo }) => photo.id);
  }

  #describe() {
    const { photos, folder, waiting } = store,
      counts = {};
    for (const input of $("show").elements) {
      counts[input.value] = store.count(STATES[input.value]);
      setText(input.nextElementSibling, counts[input.value].toLocaleString());
      const isRare = input.value === "failed" || input.value === "left-out";
      input.parentElement.hidden = isRare && !counts[input.value] && !input.checked;
    }
    const done = (photos.length - waiting).toLocaleString();
    setText($("masking"), waiting ? `Done ${done} of ${photos.length.toLocaleString()}` : "");
    $("begin").disabled = !this.#order.some(STATES.open);
    $("accept-rest").disabled = $("begin").disabled || store.task?.state === "running";
    setText($("begin"), counts.reviewed ? "Go on reviewing" : "Start reviewing");
    if (!$("folder-notes").hasChildNodes()) {
      $("folder-notes").append(...folder.notes.map((note) => make("p", "banner", note)));
    }
    $("lead").hidden = !photos.length;
    setText($("intro"), intro(counts.reviewed && !counts.open));
    $("intro").title = $("intro").textContent;
    $("empty").hidden = this.#order.length > 0;
    $("show-all").hidden = !photos.length;
    const [title, advice] = whyEmpty(counts);
    setText($("empty").querySelector("h2"), title);
    setText($("empty").querySelector("p"), advice);
  }
}

function scrollToTop() {
  $("scroller").scrollTop = document.documentElement.scrollTop = 0;
}

const canFit = () => !store.redacting && fittable() >= store.folder.least_photos;

function intro(allReviewed) {
  const { masks, choices } = store.folder,
    place = masks ? `in ${masks}` : "beside the photos";
  if (store.redacting) {
    return allReviewed
      ? `All reviewed. The choices are saved in ${choices}. Now you can export the copies.`
      : "These are the photos as they will be published. Look for faces that show, and accept each.";
  }
  return allReviewed
    ? `All reviewed. The masks are saved ${place}. Now you can export them${canFit() ? ", or fit a model to them" : ""}.`
    : `Green is skin. Open a photo, correct its mask and accept it to save it ${place}.`;
}

function whyEmpty({ all, open, reviewed }) {
  const show = chosen($("show"));
  if (!all) {
    const advice = "Put JPEG, PNG or other photos in it, and run skinseg review again.";
    return [`There are no photos in ${store.folder.folder}`, advice];
  }
  if (show === "open" && !open) {
    const fit = canFit() ? " “Fit to my corrections” makes a model of your masks." : "";
    return ["Nothing is left to review", `“Export” writes the results.${fit}`];
  }
  if (show === "reviewed" && !reviewed) {
    return ["Nothing is reviewed yet", "Open a photo, correct it and accept it."];
  }
  const advice = store.waiting ? "More may come as masks are made." : "Try other filters.";
  return ["No photo fits these filters", advice];
}
