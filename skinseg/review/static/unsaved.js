// Keeps a mask's unsaved changes in the browser, so that they outlive a reload or a restart.
//
// There are two copies. The tab's own comes first, so two tabs on one photo keep theirs apart.
// The shared one outlives the tab.

import { NO, YES } from "./mask.js";
import { store } from "./store.js";

// A pixel is one of four kinds: the person's no, the model's no, the model's yes, the person's yes.
const KINDS = 4;

const keyOf = (photo) => `unsaved\n${store.folder.path}\n${photo.name}`;

/** Storage may be turned off or full. */
function attempt(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

const read = (key) => attempt(() => sessionStorage.getItem(key) ?? localStorage.getItem(key));

export const hasUnsaved = (photo) => !store.redacting && read(keyOf(photo)) !== null;

/** `seen` is the hash of the mask on disk that was opened. True if the changes are now kept. */
export function keepUnsaved(photo, mask, { saved: seen, isOthers }) {
  const { width, height, threshold } = mask,
    key = keyOf(photo);
  const text = JSON.stringify({ width, height, threshold, seen, isOthers, runs: runsOf(mask) });
  forgetUnsaved(photo); // if there is no room, an older copy must not come back instead
  attempt(() => localStorage.setItem(key, text));
  return Boolean(attempt(() => (sessionStorage.setItem(key, text), true)));
}

export function forgetUnsaved(photo) {
  const key = keyOf(photo);
  attempt(() => {
    // The shared copy may be another tab's by now.
    if (localStorage.getItem(key) === sessionStorage.getItem(key)) localStorage.removeItem(key);
    sessionStorage.removeItem(key);
  });
}

/** Put the kept changes on a mask that was just opened. Returns what they were made on, or null. */
export function restoreUnsaved(photo, mask) {
  const key = keyOf(photo),
    text = read(key),
    kept = attempt(() => JSON.parse(text));
  if (!text) return null;
  attempt(() => sessionStorage.setItem(key, text));
  if (kept?.width !== mask.width || kept.height !== mask.height) {
    forgetUnsaved(photo); // the photo has been replaced
    return null;
  }
  const levels = mask.levels.slice(),
    { threshold } = kept;
  let at = 0;
  for (const run of kept.runs) {
    const kind = run % KINDS,
      end = at + Math.floor(run / KINDS);
    if (kind === 0 || kind === 3) levels.fill(kind ? YES : NO, at, (at = end));
    // The model may have changed since. Where it now differs, the earlier result is pinned.
    for (; at < end; at++) {
      if (levels[at] > threshold !== (kind === 2)) levels[at] = kind === 2 ? YES : NO;
    }
  }
  mask.replace(levels, threshold);
  mask.history.commit();
  return { saved: kept.seen, isOthers: kept.isOthers };
}

/** Each run is its length × KINDS + its kind. */
function runsOf({ levels, threshold }) {
  const kinds = new Uint8Array(256).fill(1).fill(2, threshold + 1);
  [kinds[NO], kinds[YES]] = [0, 3];
  const runs = [];
  for (let start = 0, end = 0; start < levels.length; start = end) {
    const kind = kinds[levels[start]];
    while (end < levels.length && kinds[levels[end]] === kind) end++;
    runs.push((end - start) * KINDS + kind);
  }
  return runs;
}
