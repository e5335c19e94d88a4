// What typing, speech and corrections do to a draft. Pure functions: each returns a new draft.
//
// A draft has its `text`; the `cursor`, which is the dictation point; the `caret`, which is the range
// that the keyboard works on; and `doubts`, which are ranges with an `id` and `alternatives`.
// Just after dictation that began a sentence, it has a `run`: its `end`, and the final mark that is `owed`.

import { capitalized, firstWord, lastSentenceStart, opensSentence, uncapitalized, wordAround } from "./sentences.js";

const CLOSING = /^(?:[.,?!…:;)”\n]|-(?!%?\d))/; // no space comes before it
const OPENING = /(?:^|[\s(“-]|(?<!\S)")$/; // and none after this
const SENTENCE_END = /[.?!…]/;

export const at = (place) => ({ start: place, end: place });
export const isEmpty = ({ start, end }) => start === end;

// Places move with the text. A doubt goes if the replacement cuts into it, or adds to its word.
export function replaced(draft, { start, end }, added) {
  const text = draft.text.slice(0, start) + added + draft.text.slice(end);
  const growth = text.length - draft.text.length;
  const pushed = (place) => (place >= end ? place + growth : place <= start ? place : end + growth);
  const moved = (range) => ({
    ...range,
    start: pushed(range.start),
    end: range.end === start && !isEmpty(range) ? start : pushed(range.end),
  });
  const doubts = draft.doubts
    .filter((doubt) => doubt.end <= start || doubt.start >= end)
    .map(moved)
    .filter((doubt) => doubt.end !== start || isEmpty(wordAround(text, start)));
  return { text, cursor: pushed(draft.cursor), caret: moved(draft.caret), doubts };
}

// The smallest replacement that gives `text`, and that does not end before `place` in it.
export function rewritten(draft, text, place = 0) {
  const old = draft.text;
  let [start, kept] = [0, 0];
  const most = Math.min(old.length, text.length - place);
  while (kept < most && old.at(-1 - kept) === text.at(-1 - kept)) kept++;
  while (start < Math.min(old.length, text.length) - kept && old[start] === text[start]) start++;
  return replaced(draft, { start, end: old.length - kept }, text.slice(start, text.length - kept));
}

// Typing is a correction and leaves the dictation point, unless it is at the end or opens a line.
export function typed(draft, text, caret) {
  const next = { ...rewritten(draft, text, caret.end), caret };
  const isOnEmptyLine = text[caret.end - 1] === "\n" && text[caret.end] === "\n";
  return caret.start === text.length || isOnEmptyLine ? { ...next, cursor: caret.end } : next;
}

// What speech aimed at a range replaces: whole words, without the spaces around them.
export function target(text, { start, end }) {
  const chosen = text.slice(start, end);
  if (!chosen.trim()) return at(wordAround(text, end).end);
  const first = wordAround(text, end - chosen.trimStart().length);
  const last = wordAround(text, start + chosen.trimEnd().length);
  return { start: first.start, end: last.end };
}

// Deletes the last sentence before the dictation point.
function takenBack(draft) {
  const { text } = draft;
  const point = target(text, at(draft.cursor)).end;
  const start = lastSentenceStart(text.slice(0, point));
  const isLineStart = !start || text[start - 1] === "\n";
  const leftOver = text.slice(point).match(isLineStart ? /^(?:[.?!…]+[”)]*)? */ : /^(?:[.?!…]+[”)]*)?/)[0];
  const end = point + leftOver.length;
  const isTouching = /\S/.test(text[end] ?? "") && !isLineStart;
  const gap = isTouching ? text.slice(start, end).match(/\s*$/)[0] : "";
  return { ...replaced(draft, { start, end }, gap), cursor: start };
}

// The utterance's text, with a final mark that suits its place. Spoken marks always stay.
function withFittingEnd({ written, mark = "" }, isOwnSentence, old, after) {
  const bare = written.slice(0, written.length - mark.length);
  if (old) {
    const oldMark = old.match(/[.?!…,;:]*$/)[0];
    if (SENTENCE_END.test(oldMark) && SENTENCE_END.test(mark)) return written;
    return /[.?!…,;:\n]$/.test(bare) ? bare : bare + oldMark;
  }
  const isLineEnd = /^[ \t]*(?:\n|$)/.test(after);
  const isBetweenSentences = isOwnSentence && !/^\s*[\p{Ll}.,?!…:;]/u.test(after);
  return isLineEnd || isBetweenSentences ? written : bare;
}

// A function that gives a text's first word the capital or the small letter that it needs there.
function casing({ inner = [], mark = "", quoting }, before) {
  if (opensSentence(before) && !(quoting && /[”"] *$/.test(before))) return capitalized;
  if (/: *$/.test(before) && SENTENCE_END.test(mark)) return capitalized;
  const wordOf = (text) => text.slice(0, firstWord(text)?.end);
  return (text) => (inner.map(wordOf).includes(wordOf(uncapitalized(text))) ? uncapitalized(text) : text);
}

// Puts an utterance in place of a range. Unless it is `punctuated`, one at the end gets its own line.
function inserted(draft, range, utterance, punctuated) {
  let { start, end } = range;
  const old = draft.text.slice(start, end);
  const isClosing = CLOSING.test(utterance.written);
  const run = !old && draft.run?.end === start ? draft.run : null;
  if (run?.owed && !isClosing) {
    return inserted(replaced(draft, range, run.owed), at(start + run.owed.length), utterance, punctuated);
  }
  while (isClosing && draft.text[start - 1] === " ") start--;
  const [before, after] = [draft.text.slice(0, start), draft.text.slice(end)];
  let gap = isClosing || OPENING.test(before) ? "" : " ";
  if (!punctuated && !old && !after && /[^\n]$/.test(before)) gap = "\n";

  const isOwnSentence = !old && (run !== null || opensSentence(before) || /: *$/.test(before));
  const fitted = withFittingEnd(utterance, isOwnSentence, old, after);
  const wordStart = firstWord(fitted)?.start ?? 0;
  const lead = fitted.slice(0, wordStart);
  const cased = casing(utterance, before + gap + lead);
  const written = gap + lead + cased(fitted.slice(wordStart));
  if (/[.?!,;:]$/.test(written) && after[0] === written.at(-1)) end++;
  const needsSpace = /^[\p{L}\p{N}%[(“]/u.test(after) && !OPENING.test(written);

  const next = replaced(draft, { start, end }, written + (needsSpace ? " " : ""));
  const shift = start + gap.length;
  const doubts = (utterance.doubts ?? []).map((doubt) => ({
    start: doubt.start + shift,
    end: Math.min(doubt.end, fitted.length) + shift,
    alternatives: doubt.start === wordStart ? doubt.alternatives.map(cased) : doubt.alternatives,
  }));
  const cursor = old ? next.cursor : start + written.length;
  const caret = isEmpty(draft.caret) && draft.caret.end === range.end ? at(start + written.length) : next.caret;
  const owed = utterance.written.slice(fitted.length);
  const nextRun = isOwnSentence ? { end: cursor, owed } : null;
  return { text: next.text, cursor, caret, doubts: [...next.doubts, ...doubts], run: nextRun };
}

// For each "geri al" that reaches the text, what its utterance had said of that sentence.
export const takenBackBy = ({ taken_back, undo = 0 }) => taken_back ?? Array(undo).fill("");

// Carries out an utterance at the dictation point. If it `isAimed`, the point first moves to the
// caret, or it stays while the selection is replaced.
export function dictated(draft, utterance, { punctuated, isAimed }) {
  const selection = (each) => target(each.text, each.caret);
  const point = (each) => target(each.text, at(each.cursor));
  const replaces = isAimed && !isEmpty(selection(draft));
  let next = draft;
  if (isAimed && !replaces) next = { ...next, cursor: selection(next).end, caret: selection(next) };
  for (const written of takenBackBy(utterance)) {
    if (written && replaces) continue;
    if (written) next = inserted(next, point(next), { written: capitalized(written) }, true);
    next = takenBack(next);
  }
  if (!utterance.written) return next;
  if (!replaces || isEmpty(selection(next))) return inserted(next, point(next), utterance, punctuated);
  const range = selection(next);
  return inserted({ ...next, caret: at(range.end) }, range, utterance, punctuated);
}

// Puts other words, or none, in place of a doubtful range.
export function corrected(draft, { start, end }, words) {
  if (words) return replaced(draft, { start, end }, words);
  const [before, after] = [draft.text.slice(0, start), draft.text.slice(end)];
  const spaceBefore = before.endsWith(" ") ? 1 : 0;
  if (!opensSentence(before)) {
    const spaceAfter = !spaceBefore && after.startsWith(" ") ? 1 : 0;
    const secondComma = before.endsWith(", ") && after.startsWith(",") ? 1 : 0;
    return replaced(draft, { start: start - spaceBefore, end: end + spaceAfter + secondComma }, "");
  }
  const marks = after.match(/^[.?!,;:]* */)[0];
  const isLast = /^(?:\n|$)/.test(after.slice(marks.length));
  const next = replaced(draft, { start: isLast ? start - spaceBefore : start, end: end + marks.length }, "");
  return isLast ? next : { ...next, text: before + capitalized(after.slice(marks.length)) };
}
