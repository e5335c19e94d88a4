// The draft (edits.js has its fields): always saved, the same in every tab, and with its own undo.
// A browser's own undo knows nothing of text that a script has inserted, and garbles it.

import { at, dictated, rewritten } from "./edits.js";
import { state } from "./page.js";
import { rangesOf } from "./sentences.js";

const MOST_STEPS = 200;
const MOST_IDS = 1000;

export const UNKNOWN = "[unk]";

export let draft = { text: "", cursor: 0, caret: at(0), doubts: [] };
const [past, future] = [[], []];
let landed = []; // the IDs of the latest utterances, which no undo takes back
let known = null; // what the storage held when this tab last read or wrote it

export const canUndo = () => past.length > 0;
export const hasLanded = (id) => landed.includes(id);

// Every [unk] is a doubt, however it came there. The doubts are in order, and each has an ID.
function withAllDoubts(next) {
  const isNew = ({ start, end }) => next.doubts.every((doubt) => doubt.end <= start || doubt.start >= end);
  const unknown = rangesOf(next.text, /\[unk\]/g).filter(isNew);
  const doubts = [...next.doubts, ...unknown].map((doubt) => ({ id: Math.random(), alternatives: [], ...doubt }));
  return { ...next, doubts: doubts.sort((a, b) => a.start - b.start) };
}

// Returns whether the browser has kept it. The text and the IDs are one item, so they always agree.
export function saveDraft() {
  const { text, cursor, doubts } = draft;
  const item = JSON.stringify({ text, cursor, doubts, landed });
  try {
    localStorage.setItem("draft", item);
    known = item;
    return true;
  } catch {
    state.error = new Error("notSaved");
    return false;
  }
}

// A step that `continues` the last one is undone with it.
export function commit(next, { continues = false } = {}) {
  if (!continues) past.push(draft);
  past.splice(0, past.length - MOST_STEPS);
  future.length = 0;
  draft = withAllDoubts(next);
}

export function noteLanded(id) {
  landed = [...landed, id].slice(-MOST_IDS);
}

// Sets the `caret` or the `cursor`, which is not a step.
export function move(places) {
  draft = { ...draft, ...places };
}

function step(from, to) {
  if (!from.length) return;
  to.push(draft);
  draft = from.pop();
}
export const undo = () => step(past, future);
export const redo = () => step(future, past);

// Takes over what another tab has saved. Returns whether there was anything.
export function catchUp() {
  const item = localStorage.getItem("draft");
  if (item === known || item === null) return false;
  known = item;
  const { text, cursor, doubts, landed: ids = [] } = JSON.parse(item);
  landed = ids;
  commit({ ...rewritten(draft, text), cursor, doubts }, { continues: text === draft.text });
  return true;
}

// Earlier releases kept the text in the session, and then the words under way as `partial`.
function open() {
  if (!catchUp()) draft = withAllDoubts(rewritten(draft, sessionStorage.getItem("text") ?? ""));
  move({ caret: at(draft.cursor) });
  const written = JSON.parse(known)?.partial;
  if (written) commit(dictated(draft, { written }, { punctuated: true }));
  past.length = 0;
  if (written || (known === null && draft.text)) saveDraft();
}

open();
