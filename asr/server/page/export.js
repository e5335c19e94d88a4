// Copy and Download, which warn of what is still doubtful in the text that they hand over.

import { UNKNOWN, draft } from "./draft.js";
import { $, change, enable, guarded, make, onChange, save, state } from "./page.js";
import { say } from "./words.js";

const COPIED_MILLISECONDS = 2000;

// For a page that is not on localhost or HTTPS. The text box's own selection stays as it is.
function copyBySelecting(text) {
  const spare = make("textarea", { value: text, readOnly: true });
  $("copy").after(spare);
  spare.select();
  document.execCommand("copy");
  spare.remove();
  $("copy").focus();
}

$("download").onclick = () => {
  save("dikte.txt", `${draft.text}\n`);
  change({ exported: draft.text });
};
$("copy").onclick = guarded(async () => {
  const { text } = draft;
  if (navigator.clipboard) await navigator.clipboard.writeText(text);
  else copyBySelecting(text);
  change({ copied: true, exported: text });
  setTimeout(() => change({ copied: false }), COPIED_MILLISECONDS);
});

onChange(() => {
  const { text, doubts } = draft;
  enable("copy", text);
  enable("download", text);
  $("copy-state").textContent = state.copied ? say("copied") : "";
  if (state.exported !== text) state.exported = null;
  const key = text.includes(UNKNOWN) ? "unknownLeft" : "doubtsLeft";
  const warning = state.exported && doubts.length ? say(key, { count: doubts.length }) : "";
  $("export-warning").hidden = !warning;
  if ($("export-warning").textContent !== warning) $("export-warning").textContent = warning;
});
