// Keeps the filters and the tool's settings through a reload.

import { store } from "./store.js";

const KEPT = "#filters :is(input, select), #panel input:not(#sensitivity)";

/** Call it before anything reads the controls. */
export function keepSettings() {
  const key = store.redacting ? "redaction settings" : "settings";
  const controls = [...document.querySelectorAll(KEPT)];
  const nameOf = (control) => control.name || control.id;
  const save = () => {
    const set = controls.filter((control) => control.type !== "radio" || control.checked);
    const values = Object.fromEntries(set.map((control) => [nameOf(control), control.value]));
    sessionStorage.setItem(key, JSON.stringify(values));
  };
  try {
    const values = JSON.parse(sessionStorage.getItem(key)) ?? {};
    for (const control of controls) {
      const value = values[nameOf(control)];
      if (control.type !== "radio") control.value = value ?? control.value;
      else if (control.value === value) control.checked = true;
    }
    addEventListener("pagehide", save);
  } catch {
    // Storage is turned off, so the defaults stand.
  }
}
