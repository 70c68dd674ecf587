// Small helpers for the page. Strings only ever become text, so a file's name cannot be markup.

export const $ = (id) => document.getElementById(id);

export function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** Leaves equal text alone, so that a screen reader does not say it again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export const chosen = (group) => group.querySelector(":checked")?.value;

export function choose(group, value) {
  group.querySelector(`[value="${value}"]`).checked = true;
  group.dispatchEvent(new Event("change", { bubbles: true }));
}

export const counted = (count, noun) =>
  `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;

export function skinShare(share) {
  if (!share) return "No skin";
  return share < 0.01 ? "Under 1% skin" : `${Math.round(100 * share)}% skin`;
}

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function toast(text, seconds = 3) {
  const note = make("p", "", text);
  if (seconds <= 3) $("toasts").querySelector(".brief")?.remove();
  note.classList.toggle("brief", seconds <= 3);
  $("toasts").append(note);
  setTimeout(() => note.remove(), 1000 * seconds);
}
