// Starts the page: its language, its two views, and the first word with the server.

import { stopDictating } from "./dictation.js";
import "./doubts.js";
import "./export.js";
import "./files.js";
import "./own-words.js";
import { $, change, guarded, onChange, state, takeToken } from "./page.js";
import { loadBooth, stopReading, watchStatus } from "./voice.js";
import { language, explain, say, switchLanguage } from "./words.js";

function translate() {
  document.documentElement.lang = language;
  document.title = say("title");
  for (const element of document.querySelectorAll("[data-text], [data-label]")) {
    const { text, label, placeholder } = element.dataset;
    if (text) element.textContent = say(text);
    if (label) element.ariaLabel = say(label);
    if (placeholder) element.placeholder = say(placeholder);
  }
  change();
}

async function showView() {
  takeToken();
  const shown = location.hash === "#voice" ? "voice" : "dictate";
  for (const view of ["dictate", "voice"]) {
    $(`view-${view}`).hidden = view !== shown;
    $(`tab-${view}`).ariaCurrent = view === shown ? "page" : null;
  }
  stopDictating();
  stopReading();
  await Promise.all([watchStatus(), shown === "voice" && loadBooth()]);
}

onChange(() => {
  $("error").hidden = !state.error;
  $("error").textContent = state.error ? explain(state.error) : "";
});
$("language").onclick = () => {
  switchLanguage();
  translate();
};
window.onhashchange = guarded(showView);
// Another tab may have changed the model or the texts. If the server is away, the next action tells.
document.addEventListener("visibilitychange", () => document.hidden || watchStatus().catch(() => null));

translate();
guarded(showView)();
