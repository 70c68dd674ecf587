// The switch between masks and redactions, and the options of the folder's redactions.

import * as api from "./api.js";
import { $, chosen, setText, toast } from "./dom.js";
import { store } from "./store.js";

const mode = () => (store.redacting ? "redactions" : "masks");
const showMode = () => ($("mode").querySelector(`[value="${mode()}"]`).checked = true);

/** Leave the page only the parts of its own mode. Call it before anything reads the controls. */
export function applyMode() {
  for (const element of document.querySelectorAll(`[data-for]:not([data-for="${mode()}"])`)) {
    element.classList.add("other-mode");
  }
  showMode();
  $("tool").querySelector("label:not(.other-mode) input").checked = true;
}

export function bindMode(editor) {
  $("mode").onchange = async () => {
    const wanted = chosen($("mode"));
    if (!(await editor.close())) return showMode();
    store.chooseMode(wanted);
    location.reload();
  };
  if (!store.redacting) return;
  let saving = 0;
  $("options").onchange = async () => {
    const part = $("option-part").value.split(" ").filter(Boolean);
    const options = { style: $("option-style").value, part, head: $("option-head").checked };
    saving++;
    await api.setOptions(options).catch(({ message }) => toast(message, 8));
    await store.refresh();
    if (!--saving) showOptions();
  };
  store.addEventListener("change", () => saving || showOptions());
}

function showOptions() {
  if (!store.options) return;
  const { style, part, head } = store.options,
    parts = part.join(" ");
  // A file that was typed may name other parts.
  if (![...$("option-part").options].some(({ value }) => value === parts)) {
    $("option-part").add(new Option(parts, parts));
  }
  for (const [id, value] of [["option-style", style], ["option-part", parts]]) {
    if ($(id).value !== value) $(id).value = value;
  }
  $("option-head").checked = head;
  const [name] = store.missing;
  $("missing").hidden = !name;
  setText(
    $("missing"),
    `${store.folder.choices} lists ${name}, which is gone. Remove its line before skinseg redact reads that file.`,
  );
}
