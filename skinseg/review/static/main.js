// Puts the parts together, and keeps the address in step so that Back and reload work.

import { bindCommands } from "./commands.js";
import { Cursor } from "./cursor.js";
import { $, setText } from "./dom.js";
import { FitDialog } from "./fit.js";
import { Gallery } from "./gallery.js";
import { MaskEditor } from "./mask-editor.js";
import { MaskTools } from "./mask-tools.js";
import { applyMode, bindMode } from "./mode.js";
import { followPointers } from "./pointer.js";
import { RedactionEditor } from "./redaction-editor.js";
import { RedactionTools } from "./redaction-tools.js";
import { STATES, selection } from "./selection.js";
import { keepSettings } from "./settings.js";
import { Stage } from "./stage.js";
import { store } from "./store.js";
import { bindTasks } from "./tasks.js";

store.addEventListener("change", () => {
  $("offline").hidden = store.online;
  $("fault").hidden = !store.fault;
  setText($("fault"), store.fault);
});
// Only the server can tell which mode the page starts in.
await new Promise((resolve) => {
  store.addEventListener("change", () => store.folder && resolve());
  store.refresh();
});
applyMode();
keepSettings();
const [Editor, Tools] = store.redacting
  ? [RedactionEditor, RedactionTools]
  : [MaskEditor, MaskTools];
const stage = new Stage();
const tools = new Tools(stage);
const cursor = new Cursor(stage, tools);
const gallery = new Gallery((photo, order) => editor.open(photo, order));
const editor = new Editor(stage, tools, {
  moved(photo) {
    showView(photo);
    remember(photo);
  },
  closed(photo) {
    showView(null);
    remember(null);
    gallery.show(photo);
  },
});
followPointers(stage, tools, cursor);
bindCommands({ editor, stage, tools, cursor });
bindMode(editor);
bindTasks(editor);
if (!store.redacting) new FitDialog(editor);

function showView(photo) {
  $("editor").hidden = !photo;
  $("gallery").hidden = Boolean(photo);
  document.title = `${photo?.name ?? store.folder.title} · skinseg review`;
}

const galleryAddress = () => location.pathname + location.search;
const addressed = () => store.photos[location.hash.match(/^#photo-(\d+)$/)?.[1]];

/** All photos share one entry of the history, so Back leads to the gallery. */
function remember(photo) {
  const address = photo ? `#photo-${photo.id}` : galleryAddress();
  if (addressed()) history.replaceState(null, "", address);
  else if (photo) history.pushState(null, "", address);
}

async function follow() {
  const photo = addressed();
  if (photo === editor.photo) return;
  if (editor.photo && !(await editor.close())) return remember(editor.photo);
  if (photo) editor.open(photo, selection());
}

store.addEventListener("change", () => {
  const reviewed = store.count(STATES.reviewed),
    total = store.photos.length - store.count(STATES.failed) - store.count(STATES["left-out"]);
  setText($("folder-name"), `${store.folder.title} · model: ${store.redacting ? (store.folder.model ?? "shipped") : store.model}`);
  setText($("tally-text"), `${reviewed.toLocaleString()} of ${total.toLocaleString()} reviewed`);
  Object.assign($("tally-bar"), { max: total || 1, value: reviewed });
});
store.addEventListener("relisted", ({ detail: names }) => {
  const id = names.indexOf(editor.photo?.name);
  history.replaceState(null, "", id < 0 ? galleryAddress() : `#photo-${id}`);
  editor.reloadPage();
});
addEventListener("popstate", follow);

store.dispatchEvent(new CustomEvent("change", { detail: [] }));
showView(null);
follow();
