// The text: a draft that is always saved, with its own undo, and marks that move with the edits.
// A browser's own undo knows nothing of text that a script has inserted, and garbles it.

import { $, change, drawList, enable, guarded, make, onChange, save, state } from "./page.js";
import { say } from "./words.js";

const MOST_STEPS = 200;
const MOST_IDS = 1000;
const TYPING_MILLISECONDS = 1000; // keys closer together than this are undone together

const box = $("text");
// `doubts` and `sentences` are ranges of the text: doubtful words, and what each utterance added.
let now = { text: "", cursor: 0, doubts: [], sentences: [] };
const [past, future] = [[], []];
let typedAt = -Infinity;
let landed = storedDraft().landed ?? [];

// The text after a replacement. Ranges move with it, and one that it cuts into is dropped.
function replaced(start, end, text) {
  const growth = text.length - (end - start);
  const moved = (ranges, mayHoldIt) =>
    ranges.flatMap((range) => {
      if (range.end <= start) return [range];
      if (range.start >= end) return [{ ...range, start: range.start + growth, end: range.end + growth }];
      const holdsIt = range.start <= start && end <= range.end && range.end + growth > range.start;
      return mayHoldIt && holdsIt ? [{ ...range, end: range.end + growth }] : [];
    });
  return {
    text: now.text.slice(0, start) + text + now.text.slice(end),
    cursor: start + text.length,
    doubts: moved(now.doubts, false),
    sentences: moved(now.sentences, true),
  };
}

function commit(next, { typed = false } = {}) {
  if (!typed || performance.now() - typedAt > TYPING_MILLISECONDS) past.push(now);
  past.splice(0, past.length - MOST_STEPS);
  future.length = 0;
  typedAt = typed ? performance.now() : -Infinity;
  show(next, { typed });
}

function show(next, { typed = false } = {}) {
  now = next;
  if (!typed) {
    box.value = now.text;
    box.setSelectionRange(now.cursor, now.cursor);
  }
  const caret = drawBackdrop();
  const [top, bottom] = [caret.offsetTop, caret.offsetTop + 2 * caret.offsetHeight];
  if (!typed) box.scrollTop = Math.min(top, Math.max(box.scrollTop, bottom - box.clientHeight));
  $("backdrop").scrollTop = box.scrollTop;
  saveDraft();
  change();
}

// Draws the marks behind the text. Returns an empty element at the cursor.
function drawBackdrop() {
  const caret = make("span");
  const outside = now.doubts.every(({ start, end }) => now.cursor <= start || now.cursor >= end);
  const places = [...(outside ? [{ start: now.cursor, end: now.cursor }] : []), ...now.doubts];
  const parts = [];
  let done = 0;
  for (const { start, end } of places.sort((a, b) => a.start - b.start)) {
    parts.push(now.text.slice(done, start), start < end ? make("mark", {}, now.text.slice(start, end)) : caret);
    done = end;
  }
  $("backdrop").replaceChildren(...parts, `${now.text.slice(done)}\n`);
  return caret;
}

function step(from, to) {
  if (!from.length) return;
  to.push(now);
  typedAt = -Infinity;
  show(from.pop());
}

// Puts an utterance at the cursor. Unless it is `punctuated`, one at the end gets a line of its own.
function inserted(written, at, doubts = [], punctuated = false) {
  const [before, after] = [now.text.slice(0, at), now.text.slice(at)];
  let gap = !before || /[\s(“-]$/.test(before) || /^([.,?!:;)”\n]|-(?!%?\d))/.test(written) ? "" : " ";
  if (!punctuated && !after && /[^\n]$/.test(before)) gap = "\n";
  const opensSentence = /(^|[.?!\n])[ (“]*$/.test(before);
  if (opensSentence) written = written.replace(/^[(“]*./, (x) => x.toLocaleUpperCase("tr"));
  const text = gap + written + (/^[\p{L}\p{N}]/u.test(after) && /[^\s(“-]$/.test(written) ? " " : "");
  const next = replaced(at, at, text);
  const shift = at + gap.length;
  next.doubts.push(...doubts.map((x) => ({ ...x, start: x.start + shift, end: x.end + shift })));
  next.sentences.push({ start: at, end: next.cursor });
  return next;
}

// Carries out an utterance's `undo` and inserts its text, as one step. Calls land in order, and
// resolve once the draft is saved. An `id` that has landed before, in any tab, changes nothing.
// If the browser cannot keep the draft, the text is shown all the same, and this rejects.
export async function land({ written, undo = 0, doubts }, { id, punctuated } = {}) {
  const stored = storedDraft();
  landed = [...new Set([...(stored.landed ?? []), ...landed])].slice(-MOST_IDS);
  if (!landed.includes(id)) {
    if (id !== undefined) landed.push(id);
    const before = now;
    for (let count = 0; count < undo && now.sentences.length; count++) {
      const { start, end } = now.sentences.at(-1);
      now = replaced(start, end, "");
    }
    const next = written ? inserted(written, undo ? now.cursor : box.selectionEnd, doubts, punctuated) : now;
    now = before;
    if (next !== now) commit(next);
  }
  if (!saveDraft()) throw state.error;
}

function saveDraft() {
  try {
    localStorage.setItem("draft", JSON.stringify({ ...now, landed }));
    return true;
  } catch {
    state.error = new Error("notSaved");
    return false;
  }
}

function storedDraft() {
  const text = sessionStorage.getItem("text") ?? ""; // where earlier releases kept it
  return JSON.parse(localStorage.getItem("draft")) ?? { ...now, text, cursor: text.length };
}

function correct(doubt, text) {
  const start = doubt.start - (!text && now.text[doubt.start - 1] === " " ? 1 : 0);
  const next = replaced(start, doubt.end, text);
  const cursor = box.selectionEnd;
  next.cursor = cursor <= start ? cursor : Math.max(next.cursor, cursor + next.cursor - doubt.end);
  commit(next);
  box.focus();
}

function drawDoubt(doubt) {
  const choices = [doubt.text, ...doubt.alternatives.filter(Boolean), ""];
  const names = [say("keepWord", doubt), ...choices.slice(1, -1), say("deleteWord")];
  const options = names.map((name) => make("option", {}, name));
  const select = make("select", { ariaLabel: `${say("doubts")}: ${doubt.text}` });
  select.append(make("option", { hidden: true }, `${doubt.text}?`), ...options);
  const choose = () => select.selectedIndex && correct(doubt, choices[select.selectedIndex - 1]);
  // Arrow keys change a closed list at once, so a choice by keyboard waits for Enter.
  let isByKey = false;
  select.onpointerdown = () => (isByKey = false);
  select.onkeydown = (event) => {
    isByKey = event.key !== " " && event.key !== "Enter";
    if (event.key !== "Enter" || !select.selectedIndex) return;
    event.preventDefault();
    choose();
  };
  select.onchange = () => isByKey || choose();
  return select;
}

box.oninput = () => {
  const [old, text] = [now.text, box.value];
  let [start, kept] = [0, 0];
  const most = Math.min(old.length, text.length - box.selectionEnd);
  while (kept < most && old.at(-1 - kept) === text.at(-1 - kept)) kept++;
  while (start < Math.min(old.length, text.length) - kept && old[start] === text[start]) start++;
  commit(replaced(start, old.length - kept, text.slice(start, text.length - kept)), { typed: true });
};
box.onscroll = () => ($("backdrop").scrollTop = box.scrollTop);
box.addEventListener("beforeinput", (event) => {
  if (!event.inputType.startsWith("history")) return;
  event.preventDefault();
  if (event.inputType === "historyUndo") step(past, future);
  else step(future, past);
});
document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  const isOurs = event.target !== $("own-text") && !$("view-dictate").hidden;
  if (!isOurs || !(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  event.preventDefault();
  if (key === "z" && !event.shiftKey) step(past, future);
  else step(future, past);
});
// Another tab has changed the draft.
window.addEventListener("storage", ({ key }) => {
  if (key !== "draft" || storedDraft().text === now.text) return;
  past.push(now);
  now = storedDraft();
  box.value = now.text;
  drawBackdrop();
  change();
});

$("undo").onclick = () => step(past, future);
$("download").onclick = () => save("dikte.txt", `${now.text}\n`);
$("copy").onclick = guarded(async () => {
  if (navigator.clipboard) await navigator.clipboard.writeText(now.text);
  else {
    box.select();
    document.execCommand("copy");
  }
  change({ copied: true });
  setTimeout(() => change({ copied: false }), 2000);
});

onChange(() => {
  enable("undo", past.length);
  enable("copy", now.text);
  enable("download", now.text);
  $("copy-state").textContent = state.copied ? say("copied") : "";
  const doubts = now.doubts.map((each) => ({ ...each, text: now.text.slice(each.start, each.end) }));
  drawList("doubts", doubts.sort((a, b) => a.start - b.start), drawDoubt);
});

const { partial, ...draft } = storedDraft();
show(draft);
if (partial) commit(inserted(partial, now.cursor, [], true));
