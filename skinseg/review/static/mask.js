// A mask at full size: one level a pixel, and skin where that tops the threshold.
// NO and YES are the person's corrections, which no threshold reaches. See levels.py.

import { clamp } from "./dom.js";
import { History } from "./history.js";

export const NO = 0,
  MIDDLE = 127,
  YES = 255;
const SAMPLES = 40000;

export class Mask {
  threshold = MIDDLE;
  history = new History(this);
  /** While it is an array, each pixel that a tool sets is noted in it. */
  painted = null;

  /** `transparent`, if any, has a bit for each pixel that can never be skin. */
  constructor({ levels, width, height, transparent }) {
    Object.assign(this, { levels, width, height, transparent });
    this.whole = { left: 0, top: 0, right: width, bottom: height };
  }

  holds([x, y]) {
    return x >= 0 && y >= 0 && x < this.width && y < this.height;
  }

  isSkin([x, y]) {
    return this.levels[y * this.width + x] > this.threshold;
  }

  /** The share of skin, from a grid of pixels. */
  share() {
    const step = Math.ceil(Math.sqrt(this.levels.length / SAMPLES));
    let skin = 0,
      all = 0;
    for (let y = 0; y < this.height; y += step) {
      for (let at = y * this.width, end = at + this.width; at < end; at += step, all++) {
        if (this.levels[at] > this.threshold) skin++;
      }
    }
    return skin / all;
  }

  /** Eight pixels a byte, the first in the highest bit. */
  bits() {
    const { levels, threshold } = this,
      bits = new Uint8Array(Math.ceil(levels.length / 8));
    for (let at = 0; at < levels.length; at++) {
      if (levels[at] > threshold) bits[at >> 3] |= 128 >> (at & 7);
    }
    return bits;
  }

  setThreshold(threshold) {
    this.history.keep();
    this.threshold = threshold;
  }

  /** Paint a line with round ends. Returns the box that it may have changed. */
  line([ax, ay], [bx, by], radius, level) {
    radius = Math.max(radius, Math.SQRT1_2); // or it could fall between pixels
    const box = {
      left: Math.max(0, Math.floor(Math.min(ax, bx) - radius)),
      top: Math.max(0, Math.floor(Math.min(ay, by) - radius)),
      right: Math.min(this.width, Math.ceil(Math.max(ax, bx) + radius)),
      bottom: Math.min(this.height, Math.ceil(Math.max(ay, by) + radius)),
    };
    // The line is a row of discs, so near each other that its side is straight to half a pixel.
    const steps = Math.ceil(Math.hypot(bx - ax, by - ay) / Math.sqrt(radius)) || 1;
    const starts = new Float64Array(Math.max(0, box.bottom - box.top)).fill(Infinity);
    const ends = starts.map(() => -Infinity);
    for (let step = 0; step <= steps; step++) {
      const x = ax + ((bx - ax) * step) / steps,
        y = ay + ((by - ay) * step) / steps;
      const last = Math.min(box.bottom - 1, Math.floor(y + radius - 0.5));
      for (let row = Math.max(box.top, Math.ceil(y - radius - 0.5)); row <= last; row++) {
        const half = Math.sqrt(Math.max(0, radius ** 2 - (row + 0.5 - y) ** 2)),
          at = row - box.top;
        starts[at] = Math.min(starts[at], x - half);
        ends[at] = Math.max(ends[at], x + half);
      }
    }
    starts.forEach((start, at) => {
      const left = Math.max(box.left, Math.round(start));
      this.#fill(box.top + at, left, Math.min(box.right, Math.round(ends[at])), level);
    });
    return box;
  }

  /** Set the pixels whose centres the outline winds around. */
  polygon(points, level) {
    const rows = new Map(); // where the outline crosses each row, and in which direction
    points.forEach(([ax, ay], at) => {
      const [bx, by] = points[(at + 1) % points.length];
      const end = Math.min(this.height, Math.round(Math.max(ay, by)));
      for (let y = Math.max(0, Math.round(Math.min(ay, by))); y < end; y++) {
        if (!rows.has(y)) rows.set(y, []);
        rows.get(y).push([ax + ((y + 0.5 - ay) * (bx - ax)) / (by - ay), Math.sign(by - ay)]);
      }
    });
    for (const [y, crossings] of rows) {
      let winding = 0,
        left = 0;
      for (const [x, direction] of crossings.sort(([a], [b]) => a - b)) {
        const right = clamp(Math.round(x), 0, this.width);
        if (winding) this.#fill(y, left, right, level);
        winding += direction;
        left = right;
      }
    }
  }

  /** Set the pixels of `box` whose bit is on. */
  stamp(box, bits, level) {
    const isOn = (at) => bits[at >> 3] & (128 >> (at & 7));
    for (let y = box.top, at = 0; y < box.bottom; y++) {
      for (let x = box.left; x < box.right; x++, at++) {
        if (!isOn(at)) continue;
        const left = x;
        while (x + 1 < box.right && isOn(at + 1)) (x++, at++);
        this.#fill(y, left, x + 1, level);
      }
    }
  }

  /** Remove all the skin that is joined to a pixel. */
  removePatch(point) {
    for (const seeds = [point]; seeds.length;) {
      const [x, y] = seeds.pop(),
        row = this.#row(y);
      if (row[x] <= this.threshold) continue;
      let left = x,
        right = x + 1;
      while (left > 0 && row[left - 1] > this.threshold) left--;
      while (right < this.width && row[right] > this.threshold) right++;
      this.#fill(y, left, right, NO);
      for (const beside of [y - 1, y + 1]) {
        if (beside < 0 || beside >= this.height) continue;
        const other = this.#row(beside),
          end = Math.min(right + 1, this.width);
        for (let at = Math.max(left - 1, 0), inRun = false; at < end; at++) {
          if (other[at] > this.threshold && !inRun) seeds.push([at, beside]);
          inRun = other[at] > this.threshold;
        }
      }
    }
  }

  /** Start again from other levels, or with none from no skin at all. */
  replace(levels, threshold = MIDDLE) {
    this.history.keep(this.whole);
    if (levels) this.levels.set(levels);
    else this.levels.fill(NO);
    this.threshold = threshold;
    this.#clearTransparent(0, this.levels.length);
  }

  #clearTransparent(start, end) {
    for (let at = start; this.transparent && at < end; at++) {
      if (this.transparent[at >> 3] & (128 >> (at & 7))) this.levels[at] = NO;
    }
  }

  #row(y) {
    return this.levels.subarray(y * this.width, (y + 1) * this.width);
  }

  #fill(y, left, right, level) {
    if (left >= right) return;
    this.history.keep({ left, top: y, right, bottom: y + 1 });
    const span = [y * this.width + left, y * this.width + right];
    this.levels.fill(level, ...span);
    this.painted?.fill(1, ...span);
    this.#clearTransparent(...span);
  }
}
