// What the editor says around the photo, and which of its buttons work.

import { $, make, setName, setText } from "./dom.js";
import { store } from "./store.js";

export function showNotes(notes, kind = "") {
  const banners = notes.map((note) => make("p", `banner ${kind}`, note));
  for (const banner of banners) banner.role = "alert";
  $("photo-notes").replaceChildren(...banners);
}

export function cover(kind, title, advice) {
  const element = $("stage-state"),
    [heading, text, retry] = element.children;
  Object.assign(element, { hidden: false, className: `state ${kind}` });
  heading.textContent = title;
  text.textContent = advice;
  retry.hidden = kind === "loading";
}

export function describe(queue, { about, doing, unsaved }) {
  const { index, photos } = queue;
  setName($("photo-name"), queue.current.name);
  setText($("position"), `${(index + 1).toLocaleString()} of ${photos.length.toLocaleString()}`);
  const leftOut = queue.current.state === "left-out";
  setText($("leave-out"), leftOut ? "Bring back" : "Leave out");
  const [, state, kind] = [
    [doing, doing, ""],
    [!about, "", ""],
    [unsaved, "Not saved", "warn"],
    [leftOut, "Left out", ""],
    [about?.reviewed, "Reviewed", "good"],
    [true, store.redacting ? "To review" : "Draft", ""],
  ].find(([holds]) => holds);
  setText($("photo-state"), state);
  $("photo-state").className = `chip ${kind}`;
  enable({
    accept: about,
    takeBack: about?.reviewed,
    previous: queue.beside(-1),
    next: queue.beside(1),
  });
}

/** `possible` tells for each action whether its button works. */
export function enable(possible) {
  for (const [action, can] of Object.entries(possible)) {
    const button = $("editor").querySelector(`[data-do="${action}"]`);
    if (!can && button === document.activeElement) $("stage").focus();
    button.disabled = !can;
  }
}

export function showFacts(first, about, view) {
  const zoom = `zoom ${Math.round(100 * view.scale * devicePixelRatio)}%`;
  setText($("facts"), about ? [first, `${about.width} × ${about.height}`, zoom].join(" · ") : "");
}
