// Which photos the filters let through, and in what order.

import { $, chosen } from "./dom.js";
import { store } from "./store.js";

export const STATES = {
  all: () => true,
  open: ({ state }) => state === "draft" || state === "waiting",
  reviewed: ({ state }) => state === "reviewed",
  unseen: ({ state, unseen }) => state === "reviewed" && unseen,
  "left-out": ({ state }) => state === "left-out",
  failed: ({ state }) => state === "failed",
};

const SHARES = {
  any: () => true,
  none: ({ share }) => share === 0,
  little: ({ share }) => share > 0 && share < 0.05,
  some: ({ share }) => share >= 0.05 && share <= 0.25,
  much: ({ share }) => share > 0.25,
};

const NEXT_TO_NOTHING = 0.001; // of a photo

/** A model that misses a person altogether has no doubt about it. */
export const mayBeMissed = ({ state, share, faces }) =>
  state === "draft" && share < NEXT_TO_NOTHING && !faces;

const RANKS = { draft: 0, waiting: 1, failed: 2, reviewed: 3, "left-out": 4 };
const byState = (a, b) => RANKS[a.state] - RANKS[b.state];
const byDoubt = (a, b) =>
  mayBeMissed(b) - mayBeMissed(a) || b.doubt - a.doubt || b.faces - a.faces || a.rank - b.rank;
const ORDERS = {
  doubt: (a, b) => byState(a, b) || byDoubt(a, b),
  disagreement: (a, b) =>
    byState(a, b) || (b.disagreement ?? -1) - (a.disagreement ?? -1) || byDoubt(a, b),
  share: (a, b) => (b.share ?? -1) - (a.share ?? -1) || a.rank - b.rank,
  name: (a, b) => a.rank - b.rank,
};

/** The photos that a fit learns from. */
export const fittable = () => store.count(STATES.reviewed) - store.count(STATES.unseen);

export const sorted = (photos) => photos.sort(ORDERS[$("order").value]);

export function selection() {
  const state = STATES[chosen($("show"))],
    share = SHARES[$("share").value];
  const words = $("search").value.trim().toLowerCase();
  const named = (photo) => !words || photo.name.toLowerCase().includes(words);
  return sorted(store.photos.filter((photo) => state(photo) && share(photo) && named(photo)));
}
