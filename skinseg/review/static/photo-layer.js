// Draws the photo: a reduced copy, under tiles at full resolution once the zoom calls for them.

import * as api from "./api.js";

const KEPT_TILES = 24; // beyond those in view
const CRISP = 4; // screen pixels to a photo's pixel, from which each shows as a square

export class PhotoLayer {
  #photo = null;
  #tiles = new Map(); // the last drawn comes last; null while on its way

  constructor(canvas, arrived) {
    Object.assign(this, { canvas, arrived, context: canvas.getContext("2d") });
  }

  /** `photo` has id, width, height, tile (their side), preview, and any query for the tiles. */
  show(photo) {
    this.#photo?.preview.close();
    for (const tile of this.#tiles.values()) tile?.close();
    this.#tiles = new Map();
    this.#photo = photo;
  }

  draw(view) {
    const { canvas, context } = this,
      { preview, width, height, tile: side } = this.#photo;
    const density = canvas.width / view.width,
      scale = view.scale * density;
    // Whole screen pixels, or seams would show between tiles.
    const place = (picture, x, y, wide, tall) => {
      const [left, right] = [x, x + wide].map((at) => Math.round(view.left * density + at * scale));
      const [top, bottom] = [y, y + tall].map((at) => Math.round(view.top * density + at * scale));
      context.drawImage(picture, left, top, right - left, bottom - top);
    };
    context.clearRect(0, 0, canvas.width, canvas.height);
    context.imageSmoothingEnabled = scale < CRISP;
    context.imageSmoothingQuality = scale * width < preview.width / 2 ? "medium" : "low";
    place(preview, 0, 0, width, height);
    if (preview.width === width || scale < Math.min(0.99, (1.25 * preview.width) / width)) return;
    const box = view.visible();
    let inView = 0;
    for (let row = Math.floor(box.top / side); row * side < box.bottom; row++) {
      for (
        let column = Math.floor(box.left / side);
        column * side < box.right;
        column++, inView++
      ) {
        const tile = this.#tile(column, row);
        if (tile) place(tile, column * side, row * side, tile.width, tile.height);
      }
    }
    for (const [key, tile] of this.#tiles) {
      if (this.#tiles.size <= inView + KEPT_TILES) break;
      tile?.close();
      this.#tiles.delete(key);
    }
  }

  #tile(column, row) {
    const key = `${column} ${row}`,
      tiles = this.#tiles,
      tile = tiles.get(key) ?? null;
    if (!tiles.delete(key)) {
      api.tile(this.#photo.id, column, row, this.#photo.query).then(
        (picture) => {
          if (tiles !== this.#tiles || tiles.get(key) !== null) return picture.close();
          tiles.set(key, picture);
          this.arrived();
        },
        () => tiles.delete(key), // the reduced copy stands in, until the next move asks again
      );
    }
    tiles.set(key, tile);
    return tile;
  }
}
