// What the model knows: which model it is, its domain, and the user's own words.

import { restartDictating } from "./dictation.js";
import { $, ask, change, drawList, enable, guarded, make, onChange, state, usesSecondPass } from "./page.js";
import { explain, language, say } from "./words.js";

// `updating` is the note on the last change that was asked for, and `pending` counts those under way.
Object.assign(state, { models: [], texts: [], textIds: [], notices: [], updating: "", pending: 0 });

// Asks for a change of the model, with a note that stands while it is made.
async function update(note, path, body = "") {
  change({ updating: note, pending: state.pending + 1 });
  let status = { updating: "" };
  try {
    status = { ...(await ask(path, body)), updating: "added" };
  } catch (error) {
    Object.assign(status, await ask("/page/status").catch(() => null)); // this tab may be out of date
    throw error;
  } finally {
    const pending = state.pending - 1;
    change(pending ? { pending } : { ...status, pending });
  }
  restartDictating();
}

const choose = (key) => update(["builtIn", "general"].includes(key) ? "fetching" : "adding", `/page/models/${key}`);

function drawModel({ key, trained }) {
  const date = trained && new Date(trained).toLocaleString(language, { dateStyle: "medium", timeStyle: "medium" });
  return make("option", { value: key }, say(trained ? "ownModel" : `${key}Model`, { date }));
}

function drawText([id, text]) {
  const onclick = guarded(async () => {
    await update("adding", `/page/texts/${encodeURIComponent(id)}/remove`);
    $("own-text").focus();
  });
  const remove = make("button", { onclick, ariaLabel: `${say("remove")}: ${text}` }, say("remove"));
  return make("li", {}, make("span", {}, text), remove);
}

const drawNotice = (notice) => make("p", { className: "notice" }, `${say(notice.notice)} ${explain(notice)}`);

$("built-in").onclick = guarded(() => choose("builtIn"));
$("models").onchange = guarded(() => choose($("models").value));
$("add").onclick = guarded(async () => {
  const box = $("own-text");
  const text = box.value;
  if (text.length > state.mostLetters) throw new Error("tooLong");
  await update("adding", "/page/texts", text);
  // What was typed meanwhile stays, with the cursor.
  const start = box.value.indexOf(text);
  if (start >= 0) box.setRangeText("", start, start + text.length, "preserve");
});

onChange(() => {
  const { model, models, texts, textIds, notices, updating } = state;
  const isBusy = state.pending > 0;
  drawList("notices", notices, drawNotice);
  $("model-notice").hidden = !(model === null || model?.synthetic);
  $("model-notice-text").textContent = say(model ? "synthetic" : "noModel");
  $("built-in").textContent = say(updating === "fetching" ? "fetching" : "builtIn");
  enable("built-in", !isBusy);
  $("model-name").textContent = model?.name ?? "";
  const domain = model?.general ? "general" : model?.forecasts ? "forecasts" : "domain";
  const rest = say(usesSecondPass() ? "restWritten" : "restMarked");
  $("domain").textContent = model?.words ? say(domain, { ...model, sample: model.sample.join(", "), rest }) : "";
  const shown = isBusy ? $("models").value : models.find(({ inUse }) => inUse)?.key ?? "";
  drawList("models", models.map(({ key, trained }) => ({ key, trained })), drawModel);
  if ($("models").value !== shown) $("models").value = shown;
  $("own-hint").textContent = say("ownHint", { mostLetters: state.mostLetters ?? "…" });
  $("own-state").textContent = say(updating);
  $("left-out").hidden = !model?.leftOut;
  $("left-out").textContent = model?.leftOut ? say("leftOut", model) : "";
  enable("add", model && !isBusy);
  drawList("own-list", textIds.map((id, number) => [id, texts[number]]), drawText);
  for (const button of $("own-list").querySelectorAll("button")) button.ariaDisabled = isBusy ? "true" : null;
});
