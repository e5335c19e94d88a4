// What the model knows: which model it is, its domain, and the user's own words.

import { restartDictating } from "./dictation.js";
import { $, ask, change, drawList, enable, guarded, make, onChange, state, usesSecondPass } from "./page.js";
import { say } from "./words.js";

state.updating = "";

// Asks for a change of the model, with a note that stands while it is made.
async function update(note, path, body = "") {
  change({ updating: note });
  try {
    change({ ...(await ask(path, body)), updating: "added" });
    restartDictating();
  } catch (error) {
    change({ updating: "" });
    throw error;
  }
}

function drawText(text, number) {
  const onclick = guarded(async () => {
    await update("adding", `/page/texts/${number}/remove`);
    $("own-text").focus();
  });
  const remove = make("button", { onclick, ariaLabel: `${say("remove")}: ${text}` }, say("remove"));
  return make("li", {}, make("span", {}, text), remove);
}

$("built-in").onclick = guarded(() => update("fetching", "/page/models/builtIn"));
$("models").onchange = guarded(() => {
  const key = $("models").value;
  return update(key === "builtIn" ? "fetching" : "adding", `/page/models/${key}`);
});
$("add").onclick = guarded(async () => {
  if ($("own-text").value.length > state.mostLetters) throw new Error("tooLong");
  await update("adding", "/page/texts", $("own-text").value);
  $("own-text").value = "";
});

onChange(() => {
  const { model, choices, texts, updating } = state;
  const isBusy = updating === "adding" || updating === "fetching";
  $("model-notice").hidden = !(model === null || model?.synthetic);
  $("model-notice-text").textContent = say(model ? "synthetic" : "noModel");
  $("built-in").textContent = say(updating === "fetching" ? "fetching" : "builtIn");
  enable("built-in", !isBusy);
  $("model-name").textContent = model?.name ?? "";
  const domain = model?.general ? "general" : model?.forecasts ? "forecasts" : "domain";
  const rest = say(usesSecondPass() ? "restWritten" : "restMarked");
  $("domain").textContent = model?.words ? say(domain, { ...model, sample: model.sample.join(", "), rest }) : "";
  drawList("models", Object.keys(choices), (key) => make("option", { value: key }, say(`${key}Model`)));
  if (!isBusy) $("models").value = Object.keys(choices).find((key) => choices[key]) ?? "";
  $("own-hint").textContent = say("ownHint", { mostLetters: state.mostLetters ?? "…" });
  $("own-state").textContent = say(updating);
  $("left-out").hidden = !model?.leftOut;
  $("left-out").textContent = model?.leftOut ? say("leftOut", model) : "";
  enable("add", model && !isBusy);
  drawList("own-list", texts, drawText);
  for (const button of $("own-list").querySelectorAll("button")) button.ariaDisabled = isBusy ? "true" : null;
});
