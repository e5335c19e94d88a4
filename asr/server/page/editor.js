// The text box: typing, the dictation point, and the landing of results between the user's keys.

import { canUndo, catchUp, commit, draft, hasLanded, move, noteLanded, redo, saveDraft, undo } from "./draft.js";
import { at, dictated, isEmpty, takenBackBy, target, typed } from "./edits.js";
import { $, change, enable, make, onChange, sleep, state } from "./page.js";
import { say } from "./words.js";

const TYPING_MILLISECONDS = 1500; // keys closer together are one run: undone together, and not interrupted
const WORKING_MILLISECONDS = 10_000; // for so long after a key or a click, the user is still at that place
const POLL_MILLISECONDS = 50;

const box = $("text");
let typedAt = -Infinity;
let placedAt = -Infinity;
let isInRun = false; // the last step was typing
let isComposing = false;
let isDragging = false;
// Set while the caret is where the user has put it, with nothing typed since. It `isDue` for speech
// that began after that: words that were under way go where they were meant to.
let aim = null;
let wasSpeaking = false;
let queue = Promise.resolve();
let queued = 0;

const since = (time) => performance.now() - time;
const caretInBox = () => ({ start: box.selectionStart, end: box.selectionEnd });

function takeAim() {
  move({ caret: caretInBox() });
  aim = { isDue: !state.partial && !queued };
  placedAt = performance.now();
  isInRun = false;
  drawBackdrop();
}

function noticeCaret() {
  const { start, end } = caretInBox();
  const hasMoved = start !== draft.caret.start || end !== draft.caret.end;
  if (hasMoved && !isComposing && box.value === draft.text) takeAim();
}

// Draws the doubts, and where the next words will go, behind the text. Returns the latter's end.
function drawBackdrop() {
  const { text, doubts } = draft;
  const next = target(text, aim ? draft.caret : at(draft.cursor));
  const point = make("span", { id: "point" });
  const cuts = new Set([0, text.length, ...[next, ...doubts].flatMap(({ start, end }) => [start, end])]);
  const parts = [...cuts].sort((a, b) => a - b).flatMap((place, index, places) => {
    const covers = ({ start, end }) => start <= place && place < end;
    const className = covers(next) ? "aimed" : "";
    const part = make(doubts.some(covers) ? "mark" : "span", { className }, text.slice(place, places[index + 1]));
    return place === next.end ? [point, part] : [part];
  });
  $("backdrop").replaceChildren(...parts, "\n");
  $("backdrop").scrollTop = box.scrollTop;
  return point;
}

// Brings the box up to the draft, and scrolls to the dictation point if it is to `follow`.
function show({ follow = false } = {}) {
  const { scrollTop, selectionDirection } = box;
  const { start, end } = draft.caret;
  if (box.value !== draft.text) box.value = draft.text;
  if (start !== box.selectionStart || end !== box.selectionEnd) box.setSelectionRange(start, end, selectionDirection);
  const point = drawBackdrop();
  const [top, bottom] = [point.offsetTop, point.offsetTop + 2 * point.offsetHeight];
  box.scrollTop = follow ? Math.min(top, Math.max(scrollTop, bottom - box.clientHeight)) : scrollTop;
  $("backdrop").scrollTop = box.scrollTop;
  change();
}

// Makes a change that is not typing, as one step.
export function edit(makeNext) {
  noticeCaret();
  commit(makeNext(draft));
  isInRun = false;
  aim = null;
  saveDraft();
  show();
}

// Selects a range, so that the next keys or the next speech replace it.
export function select({ start, end }) {
  box.setSelectionRange(start, end);
  box.focus();
  takeAim();
  show({ follow: true });
}

// Typing elsewhere is not disturbed by new words, though it may be by a sentence that goes.
function mustWait(utterance) {
  const isInTheWay = draft.caret.end === draft.cursor || takenBackBy(utterance).length > 0;
  return isComposing || isDragging || (since(typedAt) < TYPING_MILLISECONDS && isInTheWay);
}

function carryOut(utterance, { punctuated, isAimed }) {
  const { text, caret } = draft;
  if (isAimed && isEmpty(caret)) move({ cursor: caret.end }); // which Undo leaves there
  const next = dictated(draft, utterance, { punctuated, isAimed });
  const hasFocus = document.activeElement === box;
  const isTyping = hasFocus && typedAt > placedAt && since(typedAt) < WORKING_MILLISECONDS;
  const before = text.slice(0, caret.end);
  const isInWord = isTyping && /[\p{L}\p{N}'’]/u.test(before.at(-1) ?? "") && next.text.startsWith(before);
  commit(isInWord ? { ...next, caret } : next);
  isInRun = false;
  if (isAimed) aim = null;
  const isWorking = hasFocus && since(Math.max(typedAt, placedAt)) < WORKING_MILLISECONDS;
  const isChoosing = $("doubts").contains(document.activeElement);
  return { follow: !isChoosing && (!isWorking || draft.caret.end === draft.cursor) };
}

// Carries out an utterance of the server's, as one step. Calls land in order, and resolve once the
// draft is saved. An `id` that has landed before, in any tab, changes nothing. If the browser cannot
// keep the draft, the text is shown all the same, and this rejects. A file's text replaces nothing.
export function land(utterance, { id, punctuated = false, isFile = false } = {}) {
  noticeCaret();
  const aimed = aim?.isDue && !(isFile && !isEmpty(draft.caret)) ? aim : null;
  queued++;
  const landing = queue.then(async () => {
    while (mustWait(utterance)) {
      $("editor-state").textContent ||= say("waitsForTyping");
      await sleep(POLL_MILLISECONDS);
    }
    $("editor-state").textContent = "";
    queued--;
    noticeCaret();
    catchUp();
    let view = {};
    if (!hasLanded(id)) {
      const isAimed = aimed !== null && aimed === aim;
      if (utterance.written || takenBackBy(utterance).length) view = carryOut(utterance, { punctuated, isAimed });
      if (id !== undefined) noteLanded(id);
    }
    const isSaved = saveDraft();
    show(view);
    if (!isSaved) throw new Error("notSaved");
  });
  queue = landing.catch(() => {});
  return landing;
}

function travel(step) {
  step();
  isInRun = false;
  aim = isEmpty(draft.caret) ? null : { isDue: !state.partial };
  saveDraft();
  show({ follow: draft.caret.end === draft.cursor });
}

box.oninput = () => {
  const continues = isInRun && (isComposing || since(typedAt) < TYPING_MILLISECONDS);
  commit(typed(draft, box.value, caretInBox()), { continues });
  typedAt = performance.now();
  isInRun = true;
  aim = null;
  saveDraft();
  drawBackdrop();
  change();
};
box.onclick = takeAim;
box.oncopy = () => {
  noticeCaret();
  aim = null; // that is what the selection was for
  drawBackdrop();
};
box.onscroll = () => ($("backdrop").scrollTop = box.scrollTop);
box.onpointerdown = ({ button }) => (isDragging = button === 0);
for (const name of ["pointerup", "pointercancel", "contextmenu", "blur"]) {
  window.addEventListener(name, () => (isDragging = false));
}
document.addEventListener("selectionchange", noticeCaret);
box.addEventListener("compositionstart", () => (isComposing = true));
box.addEventListener("compositionend", () => (isComposing = false));
box.addEventListener("beforeinput", (event) => {
  if (!event.inputType.startsWith("history")) return noticeCaret();
  event.preventDefault();
  travel(event.inputType === "historyUndo" ? undo : redo);
});
document.addEventListener("keydown", (event) => {
  const key = event.key?.toLowerCase();
  const isOurs = event.target !== $("own-text") && !$("view-dictate").hidden;
  if (!isOurs || !(event.ctrlKey || event.metaKey) || event.altKey || !["z", "y"].includes(key)) return;
  event.preventDefault();
  travel(key === "z" && !event.shiftKey ? undo : redo);
});
$("undo").onclick = () => travel(undo);
window.addEventListener("storage", ({ key }) => {
  if (key !== "draft" || !catchUp()) return;
  isInRun = false;
  aim = null;
  show({ follow: !document.hasFocus() });
});

onChange(() => {
  enable("undo", canUndo());
  if (aim && state.partial && !wasSpeaking) aim.isDue = true;
  wasSpeaking = Boolean(state.partial);
});

show({ follow: true });
