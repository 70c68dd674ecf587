// "Fit to my corrections": choosing a method, following the fit, and what to do with its result.

import * as api from "./api.js";
import { $, choose, chosen, counted, make, setText, toast } from "./dom.js";
import { STATES, fittable } from "./selection.js";
import { store } from "./store.js";

const TIE = 0.005; // of an F-score; the choice of photos moves it by more
const FEW_PHOTOS = 5;
const SCORES = { f1: "F1", f2: "F2, which favours finding skin" };

export class FitDialog {
  #again = false; // a new fit is being set up over a result
  #error = null;
  #last = "none";
  #pace = null; // when the present stage was first seen, and how far it was

  constructor(editor) {
    const used = () => editor.reload();
    $("fit-open").onclick = async () => {
      if (editor.unsaved && !(await editor.close())) return;
      this.#again = false;
      this.#error = null;
      $("fit").showModal();
      this.#draw(true);
    };
    $("fit-close").onclick = () => $("fit").close();
    $("fit-again").onclick = () => {
      this.#again = true;
      this.#draw(true);
    };
    $("fit-start").onclick = () => this.#ask("start", { method: chosen($("method")) });
    $("fit-stop").onclick = () => this.#ask("stop");
    $("fit-save").onclick = () => this.#ask("save");
    $("fit-use").onclick = async () => (await this.#ask("use")) && used();
    $("offer-use").onclick = async () => {
      if (await this.#ask("use-offered")) used();
      else toast(this.#error.message, 10);
    };
    $("offer-close").onclick = () => $("offer").remove();
    store.addEventListener("change", () => store.folder && this.#draw());
  }

  async #ask(action, query) {
    this.#error = await api.fit(action, query).then(
      () => null,
      (error) => error,
    );
    await store.refresh();
    if (!this.#error) this.#again = false;
    this.#draw();
    return !this.#error;
  }

  #draw(focus = false) {
    if (!store.folder) return;
    const { fit } = store,
      running = fit.state === "running",
      done = fit.state === "done" && !this.#again;
    if ($("offer")) {
      $("offer").hidden = !store.offered;
      setText($("offer-text"), `This folder has ${store.offered}, a model that was fitted earlier.`);
    }
    const setup = !running && !done,
      focused = document.activeElement;
    const parts = {
      setup,
      start: setup,
      running,
      stop: running,
      result: done,
      again: done,
      save: done,
      use: done,
    };
    for (const [part, shown] of Object.entries(parts)) $(`fit-${part}`).hidden = !shown;
    if (store.online && this.#error instanceof api.NoAnswer) this.#error = null;
    const last = fit.later ?? fit,
      error = this.#error?.message ?? (last.state === "failed" ? `The fit failed. ${last.error}` : "");
    setText($("fit-error"), error);
    $("fit-error").hidden = !error;
    if (setup) drawSetup(fit);
    if (running) this.#drawProgress(fit);
    if (done) drawResult(fit);

    const share = fit.stage === "Training" ? ` ${Math.round((100 * fit.done) / fit.total)}%` : "";
    setText($("fit-open"), running ? `Fitting…${share}` : "Fit to my corrections");
    const ended = this.#last === "running" && !running;
    if (ended && !$("fit").open)
      toast("The fit has ended. “Fit to my corrections” has the result.", 10);
    this.#last = fit.state;
    // The button that had the focus may just have gone.
    if ($("fit").open && (focus || focused.hidden || focused.disabled)) {
      const usable = (id) => $(id).matches(":enabled:not([hidden])");
      $(["fit-start", "fit-stop", "fit-save", "fit-use", "fit-close"].find(usable)).focus();
    }
  }

  #drawProgress({ stage, done = 0, total = 0 }) {
    const now = performance.now() / 1000;
    if (this.#pace?.stage !== stage || done < this.#pace.done) this.#pace = { stage, done, now };
    const spent = now - this.#pace.now,
      left = (spent * (total - done)) / (done - this.#pace.done);
    setText($("fit-stage"), total ? `${stage}: ${done} of ${total}` : `${stage}…`);
    setText($("fit-left"), spent > 3 && left < Infinity ? `about ${duration(left)} left` : "");
    Object.assign($("fit-bar"), { max: total || 1, value: done });
  }
}

const duration = (seconds) =>
  seconds < 90 ? `${5 * Math.ceil(seconds / 5)} s` : `${Math.round(seconds / 60)} min`;

function drawSetup(fit) {
  const { methods, least_photos: least } = store.folder,
    reviewed = fittable();
  for (const input of $("method").elements) input.disabled = !methods.includes(input.value);
  if (!chosen($("method"))) choose($("method"), methods[0]);
  $("fit-extra").hidden = methods.includes("fine-tune");
  $("fit-start").disabled = reviewed < least;
  const plan =
    reviewed < least
      ? `Open and accept ${counted(least - reviewed, "more photo")} first. A fit needs ${least}, and ten or more do better.`
      : `It learns from your ${counted(reviewed, "reviewed photo")}, less a quarter that is kept out to score it.`;
  const before = fit.state === "stopped" ? "The fit was stopped, and nothing has changed. " : "";
  const isLost = fit.state === "done" && !fit.saved,
    after = isLost ? " When it ends, it replaces the last fit, which is not saved." : "";
  setText($("fit-plan"), before + plan + after);
}

function verdict({ before, after, kept_out: keptOut, method }) {
  const gain = after.f1 - before.f1;
  if (before.f1 === null || after.f1 === null) {
    return "The photos that were kept out have no skin, so they cannot rank the models. Review more.";
  }
  if (gain > TIE) {
    const few = ` That rests on only ${counted(keptOut.length, "photo")}, so look at its drafts.`;
    return `The new model is better on these photos.${keptOut.length < FEW_PHOTOS ? few : ""}`;
  }
  const step = method === "retune" ? "try fine-tuning" : "correct more photos and fit again";
  const unbeatable =
    before.f1 > 1 - TIE ? " These masks are nearly its own drafts, which no fit can beat." : "";
  return `The old model is ${gain < -TIE ? "better" : "as good"} on these photos.${unbeatable} Keep it, or ${step}.`;
}

function drawResult(fit) {
  const { before, after, saved, used } = fit,
    gain = after.f1 - before.f1 > TIE;
  $("fit-save").disabled = Boolean(saved);
  $("fit-use").disabled = used;
  $("fit-save").className = gain && !saved ? "primary" : "";
  $("fit-use").className = gain && saved && !used ? "primary" : "";
  const unopened = store.count(STATES.unseen),
    state = JSON.stringify([fit, unopened]);
  if ($("fit-result").dataset.state === state) return;
  $("fit-result").dataset.state = state;

  $("fit-caption").textContent = `On ${counted(fit.kept_out.length, "photo")} kept out of the fit`;
  const rows = Object.entries(SCORES).map(([score, name]) => {
    const [old, now] = [before[score], after[score]],
      change = old === null || now === null ? 0 : now - old;
    const kind = change > TIE ? "good" : change < -TIE ? "bad" : "";
    return make(
      "tr",
      "",
      Object.assign(make("th", "", name), { scope: "row" }),
      ...[old, now].map((value) => make("td", "", value?.toFixed(3) ?? "–")),
      make("td", kind, `${change < 0 ? "−" : "+"}${Math.abs(change).toFixed(3)}`),
    );
  });
  $("fit-scores").replaceChildren(...rows);
  $("fit-verdict").textContent =
    (fit.later ? "The new fit did not end, so this is still the earlier one. " : "") + verdict(fit);
  const facts = `Fitted to ${counted(fit.fitted, "photo")} in ${fit.seconds} s. Kept out: ${fit.kept_out.join(", ")}.`;
  $("fit-notes").replaceChildren(...[facts, ...fit.notes].map((note) => make("p", "", note)));
  $("fit-saved").replaceChildren(
    ...(saved
      ? ["Saved. Any command takes it as ", make("code", "", `--model ${saved}`), ". "]
      : []),
    used ? "The photos that are left now get their drafts from it." : "",
    unopened
      ? ` No new draft is made for ${counted(unopened, "photo")} accepted unopened, unless you take that back.`
      : "",
    used && !saved ? " Save it, or it is lost when the server stops." : "",
  );
}
