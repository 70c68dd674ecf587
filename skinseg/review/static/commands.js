// The editor's buttons and keys. The list of keys is made from the same table.

import { $, choose, chosen, make } from "./dom.js";
import { store } from "./store.js";

const ZOOM_STEP = 1.5;
const VIEWS = ["overlay", "outline", "original"];
// Rows are [keys, meaning, the action of each key]. Rows without actions are handled elsewhere.
const KEYS = {
  Photos: [
    [["Enter"], "Accept and go to the next", "accept"],
    [["Ctrl+S"], "Accept and stay", "save"],
    [["U"], "Take the acceptance back", "takeBack"],
    [["K"], "Leave the photo out, or bring it back", "leaveOut"],
    [["P", "N"], "Previous, next", "previous", "next"],
    [["Escape"], "Back to the gallery", "close"],
    [["Arrows", "Enter"], "In the gallery: choose, open"],
  ],
  Correcting: [
    [["C"], "Click people, and drag boxes", "people"],
    [["<", ">"], "Less skin, more skin", "less", "more"],
    [["B", "E"], "Brush, eraser", "brush", "eraser"],
    [["L"], "Lasso or polygon; Enter closes it", "lasso"],
    [["R"], "Add or remove a region by colour", "region"],
    [["X"], "Remove a whole patch", "patch"],
    [["[", "]"], "Brush size, or colour range", "smaller", "larger"],
    [["Ctrl+Z", "Ctrl+Shift+Z"], "Undo, redo", "undo", "redo"],
    [["Delete", "D"], "No skin, the model’s draft", "clear", "redraft"],
    [["G"], "The second model’s draft", "secondDraft"],
  ],
  Looking: [
    [["V"], "The next view", "view"],
    [["O"], "The original, while held", "peek"],
    [["+", "-"], "Zoom in, out", "zoomIn", "zoomOut"],
    [["0", "1"], "Whole photo, full resolution", "whole", "actual"],
    [["M"], "Move, by dragging or arrows", "move"],
    [["Space"], "Move, while held with the mouse"],
  ],
  "Painting without a mouse": [
    [["Arrows"], "Move the cursor"],
    [["Shift+Arrows"], "Move it finely"],
    [["Space"], "Use the tool; hold for a stroke"],
  ],
};
const SYNONYMS = {
  ",": "<",
  ".": ">",
  "=": "+",
  Backspace: "Delete",
  PageDown: "N",
  PageUp: "P",
  "Ctrl+Y": "Ctrl+Shift+Z",
};
const REPEATING = ["less", "more", "smaller", "larger", "undo", "redo", "zoomIn", "zoomOut"];

function keyName(event) {
  const key = event.key.length === 1 ? event.key.toUpperCase() : event.key;
  // AltGr, which types [ and ] on many keyboards, may come as Ctrl and Alt.
  const command = (event.ctrlKey && !event.altKey) || event.metaKey;
  const name = command ? `Ctrl+${event.shiftKey ? "Shift+" : ""}${key}` : key;
  return event.altKey && /^\w+$/.test(key) ? null : (SYNONYMS[name] ?? name);
}

export function bindCommands({ editor, stage, tools, cursor }) {
  const { view } = stage;
  const actions = {
    accept: () => editor.accept(),
    save: () => editor.save(),
    previous: () => editor.step(-1),
    next: () => editor.step(1),
    close: () => editor.close(),
    retry: () => editor.reload(),
    undo: () => editor.undo(),
    redo: () => editor.redo(),
    takeBack: () => editor.takeBack(),
    leaveOut: () => editor.leaveOut(),
    smaller: () => tools.adjust(-1),
    larger: () => tools.adjust(1),
    view: () => choose($("view"), VIEWS[(VIEWS.indexOf(chosen($("view"))) + 1) % VIEWS.length]),
    peek: () => stage.peek(true),
    zoomIn: () => view.zoomTo(view.scale * ZOOM_STEP, cursor.at),
    zoomOut: () => view.zoomTo(view.scale / ZOOM_STEP, cursor.at),
    whole: () => view.showWhole(),
    actual: () => view.zoomTo(1 / devicePixelRatio, cursor.at),
  };
  const { lasso } = tools;
  const onMasks = {
    clear: () => editor.clear(),
    redraft: () => editor.redraft("first"),
    secondDraft: () => store.folder.second_model && editor.redraft("second"),
    less: () => editor.sensitise(-1),
    more: () => editor.sensitise(1),
    closeOutline: () => lasso.close(),
    cancelOutline: () => lasso.cancel(),
  };
  if (!store.redacting) Object.assign(actions, onMasks);
  for (const { value } of $("tool").querySelectorAll("label:not(.other-mode) input")) {
    actions[value] = () => choose($("tool"), value);
  }
  const applies = (row) => row.length === 2 || row[2] in actions;
  const rows = Object.values(KEYS)
    .flat()
    .filter((row) => row.length > 2 && applies(row));
  const bound = new Map(
    rows.flatMap(([keys, , ...names]) => keys.map((key, i) => [key, names[i]])),
  );

  // While an outline is open, these keys act on it.
  const onOutline = {
    accept: () => lasso.close(),
    close: () => lasso.cancel(),
    clear: () => lasso.back(),
  };

  $("editor").addEventListener("click", ({ target }) =>
    actions[target.closest("button")?.dataset.do]?.(),
  );
  // After a click on a control, Enter and Space must still act on the photo.
  $("editor").addEventListener("pointerup", ({ target }) => {
    if (!target.closest("button, label, input")) return;
    setTimeout(() => $("editor").contains(document.activeElement) && stage.element.focus());
  });

  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.addEventListener("close", () => editor.photo && stage.element.focus());
  }

  addEventListener("keydown", (event) => {
    if (document.querySelector("dialog[open]") || event.target.matches("[type=search], select")) return;
    if (event.key === "?") return $("help").showModal();
    const action = bound.get(keyName(event));
    if (!action || !editor.photo || (event.key === "Enter" && event.target.matches("button")))
      return;
    if (event.key.startsWith("Page") && event.target.type === "range") return;
    event.preventDefault();
    if (lasso?.open && action in onOutline) onOutline[action]();
    else if (!event.repeat || REPEATING.includes(action)) actions[action]();
  });
  addEventListener("keyup", ({ key }) => key.toUpperCase() === "O" && stage.peek(false));
  addEventListener("blur", () => stage.peek(false));

  const line = ([keys, meaning]) =>
    make(
      "p",
      "row",
      make("span", "", meaning),
      make("span", "", ...keys.map((key) => make("kbd", "", key))),
    );
  for (const [title, group] of Object.entries(KEYS)) {
    $("help-keys").append(make("section", "", make("h3", "", title), ...group.filter(applies).map(line)));
  }
  $("help-open").onclick = () => $("help").showModal();
}
