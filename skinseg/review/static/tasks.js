// Work on many photos: accepting the rest, comparing the models, and exports.

import * as api from "./api.js";
import { $, ask, chosen, counted, make, setText, toast } from "./dom.js";
import { STATES, selection } from "./selection.js";
import { store } from "./store.js";
import { hasUnsaved } from "./unsaved.js";

// What each kind is called while it runs, and what is said of the photos that it has done.
const WORDS = {
  accept: ["Accepting", (photos) => `Accepted the drafts of ${photos}.`],
  "take-back": ["Taking back", (photos) => `Took back the masks of ${photos}.`],
  compare: ["Comparing the two models", (photos) => `Compared the two models on ${photos}.`],
  cutouts: ["Writing cutouts", (photos, to) => `Wrote cutouts of ${photos} in ${to}.`],
  redacted: ["Redacting", (photos, to) => `Wrote redacted copies of ${photos} in ${to}.`],
  published: ["Redacting", (photos, to) => `Wrote redacted copies of ${photos} in ${to}.`],
  coco: ["Writing COCO", (photos, to) => `Wrote the masks of ${photos} to ${to}.`],
};

let closedTask = null;

export function bindTasks(editor) {
  $("accept-rest").onclick = acceptTheRest;
  $("take-back-rest").onclick = () => start("take-back");
  $("export-open").onclick = async () => {
    if (editor.unsaved && !(await editor.close())) return;
    await editor.tools.idle;
    await (store.redacting ? publish() : exportReviewed());
  };
  $("export-kind").onchange = () => {
    $("style").disabled = $("with-faces").disabled = chosen($("export-kind")) !== "redacted";
  };
  $("export-cancel").onclick = () => $("export").close();
  $("order").addEventListener("change", () => $("order").value === "disagreement" && compare());
  $("compare").onclick = compare;
  $("task-stop").onclick = () => start("stop");
  $("task-close").onclick = () => {
    closedTask = store.task.id;
    draw();
  };
  store.addEventListener("change", () => store.folder && draw());
}

async function start(...request) {
  await api.task(...request).catch(({ message }) => toast(message, 8));
  await store.refresh();
}

const notCompared = (photo) => STATES.open(photo) && photo.disagreement == null;
const compare = () => store.photos.some(notCompared) && start("compare");

async function acceptTheRest() {
  const open = selection().filter(STATES.open),
    photos = open.filter((photo) => !hasUnsaved(photo)),
    spared = open.length - photos.length;
  setText(
    $("rest-text"),
    `This saves the model’s draft, unopened, for ${counted(photos.length, "photo")} in this view. ` +
      (spared ? `It passes over ${counted(spared, "photo")} with unsaved changes. ` : "") +
      "You can take them back. They are exported with the others, but no fit here learns from them.",
  );
  if ((await ask($("rest"))) !== "accept") return;
  const flags = new Uint8Array(store.photos.length);
  for (const { id } of photos) flags[id] = 1;
  await start("accept", {}, flags);
}

async function exportReviewed() {
  const reviewed = store.count(STATES.reviewed),
    open = store.count(STATES.open),
    unseen = store.count(STATES.unseen),
    unsaved = store.photos.filter(hasUnsaved).map(({ name }) => name);
  const parts = [
    `From the masks of ${counted(reviewed, "reviewed photo")}, into ${store.folder.exports}.`,
    open && `That is without ${counted(open, "photo")} still to review.`,
    unseen && `Nobody has opened ${counted(unseen, "accepted draft")}, so look at the results.`,
    unsaved.length && `Changes that are not saved are not exported: ${unsaved.join(", ")}.`,
  ];
  setText($("export-text"), reviewed ? parts.filter(Boolean).join(" ") : "Accept some masks first.");
  if ((await ask($("export"))) !== "start") return;
  const query = { kind: chosen($("export-kind")), style: $("style").value };
  await start("export", { ...query, ...(!$("with-faces").checked && { no_faces: 1 }) });
}

async function publish() {
  await store.refresh();
  const reviewed = store.count(STATES.reviewed),
    open = store.count(STATES.open),
    { exports, folder, choices, model } = store.folder;
  setText($("export-text"), `Redacted copies of ${counted(reviewed, "reviewed photo")} go into ${exports}/published.`);
  setText($("unchecked-text"), `Also the ${counted(open, "photo")} that nobody has reviewed`);
  const quoted = (path) => (/[^\w./-]/.test(path) ? `"${path}"` : path);
  const flags = `--choices ${quoted(choices)}${model ? ` --model ${quoted(model)}` : ""}`;
  setText($("export-command"), `skinseg redact ${quoted(folder)} ${flags} -o DIR`);
  $("unchecked").checked = false;
  $("unchecked").closest("p").hidden = !open;
  if ((await ask($("export"))) !== "start") return;
  await start("publish", $("unchecked").checked ? { unchecked: 1 } : {});
}

function summary({ kind, state, done, failed, warned, total, output, error }) {
  const [doing, result] = WORDS[kind];
  if (state === "failed") return error;
  if (state === "running") {
    const loading = kind === "compare" && !done && store.folder.second_model === "large";
    const wait = loading ? ". The first use of the large model downloads 88 MB." : "";
    return `${doing}: ${(done + failed).toLocaleString()} of ${total.toLocaleString()}${wait}`;
  }
  if (state === "stopped" && kind === "coco") return "Stopped. Nothing was written.";
  const stopped = state === "stopped" ? "Stopped. " : "",
    faults = [failed && `${counted(failed, "photo")} failed.`, warned && `${counted(warned, "warning")}.`];
  return `${stopped}${done || !failed ? result(counted(done, "photo"), output) : ""} ${faults.filter(Boolean).join(" ")}`;
}

function draw() {
  const { task, folder } = store,
    running = task?.state === "running",
    unseen = store.count(STATES.unseen);
  $("take-back-rest").hidden = !unseen || running;
  setText($("take-back-rest"), `Take back ${unseen.toLocaleString()} unopened`);
  $("export-open").disabled = running;
  $("by-disagreement").disabled = !folder.second_model;
  setText($("by-disagreement"), `Models disagree most${folder.second_model ? "" : " (needs the large extra)"}`);
  const comparing = $("order").value === "disagreement";
  $("compare").hidden = running || !comparing || !store.photos.some(notCompared);
  $("task").hidden = !task || task.id === closedTask;
  if (!task) return;
  $("task").classList.toggle("bad", task.state === "failed" || task.failed > 0);
  setText($("task-text"), summary(task).trim());
  Object.assign($("task-bar"), { hidden: !running, max: task.total || 1 });
  $("task-bar").value = task.done + task.failed;
  $("task-stop").hidden = !running;
  $("task-close").hidden = running;
  if ($("task-notes").textContent !== task.notes.join("")) {
    $("task-notes").replaceChildren(...task.notes.map((note) => make("p", "", note)));
  }
}
