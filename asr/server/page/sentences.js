// Finds words and sentences in Turkish text, whoever wrote it. Pure functions.

const CONTEXT_LETTERS = 200;
const WORD = /\[\w+\]|[\p{L}\p{M}\p{N}%°]+(?:(?:['’/]|(?<=\d)[.,:](?=\d))[\p{L}\p{M}\p{N}]+)*/gu;
const POSSIBLE_END = /[.?!…]+[”"’'»)]*(?= |\t|$|(?<=\p{Ll}{2}.)\p{Lu})/gu;
const ENCLOSED = /“[^“”]*”|"[^"]*"|«[^«»]*»|\([^()]*\)/g;
const ASIDE = /[^.?!…”)\s] \([^()]*\)$/; // brackets inside a sentence, which goes on

const lastWordIn = (list) => new RegExp(`(?:^|[^\\p{L}\\p{N}'’])(?:${list.replaceAll(" ", "|")})$`, "u");
// Before a full stop, these never end a sentence, since they lead up to something.
const LEADING = lastWordIn(
  "arş astsb bkz bnb bşk çev doç dr dt ecz gn korg krş maks max md min mr mrs müh no ort " +
    "öğr örn prof sf st tğm tuğg tümg uzm ütğm yakl yard yrd yzb t\\.c m\\.ö m\\.s",
);
const TITLE = lastWordIn("Alb Av Op Org Sn Tel (?<!\\d\\s)Hz"); // without a capital, each is something else
const INITIAL = /(?:^|[\s.(“"])(?<!\d )(?:\p{Lu}|[IVX]+)$/u;
// These end one unless a small letter follows.
const TRAILING = lastWordIn("apt bul cad cmt dk ltd mah pzt sk sn sok şti üniv vb vd vs yy v\\.b v\\.s a\\.ş \\d+");
// A number before a capital is taken for the end of a sentence, but for a list's and these ordinals.
const OPENING_NUMBER = /(?:^|[.?!:] )\s*\d+$/;
const COUNTED_NAME = /^\s*(?:Cadde|Sokak|Sokağ|Lig|Ordu(?!')|Kolordu|Dünya Savaş|Bölge Müd|Uluslararası|Etap)/;

export const capitalized = (text) => text.replace(/^./u, (letter) => letter.toLocaleUpperCase("tr"));
export const uncapitalized = (text) => text.replace(/^./u, (letter) => letter.toLocaleLowerCase("tr"));

const rangeOf = (match) => ({ start: match.index, end: match.index + match[0].length });
export const rangesOf = (text, pattern) => [...text.matchAll(pattern)].map(rangeOf);

// The range of the first word, if there is one.
export const firstWord = (text) => rangesOf(text, WORD)[0];

// The range of the word that `place` is inside of, or else an empty one there.
export function wordAround(text, place) {
  const from = text.lastIndexOf(" ", place - 1) + 1;
  for (const match of text.slice(from).matchAll(WORD)) {
    const { start, end } = rangeOf(match);
    if (from + start >= place) break;
    if (from + end > place) return { start: from + start, end: from + end };
  }
  return { start: place, end: place };
}

function endsSentence(before, marks, after) {
  const goesOnSmall = /^\s*\p{Ll}/u.test(after);
  if (ASIDE.test(before + marks)) return false;
  if (marks !== ".") return !goesOnSmall || /^[?!]+$/.test(marks);
  const small = before.toLocaleLowerCase("tr");
  if (LEADING.test(small) || TITLE.test(before) || INITIAL.test(before)) return false;
  if (/\d$/.test(before) && after.trim() && (OPENING_NUMBER.test(before) || COUNTED_NAME.test(after))) return false;
  return !(goesOnSmall && TRAILING.test(small));
}

// Where a line's sentences end. Those in a quotation do not count if its own sentence goes on.
function sentenceEnds(line) {
  const isEnd = ({ start, end }) => {
    const before = line.slice(Math.max(0, start - CONTEXT_LETTERS), start);
    return endsSentence(before, line.slice(start, end), line.slice(end, end + CONTEXT_LETTERS));
  };
  const ends = rangesOf(line, POSSIBLE_END).filter(isEnd).map(({ end }) => end);
  const inner = rangesOf(line, ENCLOSED).filter(({ end }) => !ends.includes(end));
  return ends.filter((place) => !inner.some(({ start, end }) => start < place && place < end));
}

const lastLine = (text) => text.slice(text.lastIndexOf("\n") + 1);

// Whether a word after this text is the first of a sentence. So it is in a quotation after a colon.
export function opensSentence(before) {
  const line = lastLine(before);
  const bare = line.replace(/(?:[\s(“«—–•*-]|(?<!\S)")+$/, "");
  return !bare || /: [“"]$/.test(line) || sentenceEnds(bare).includes(bare.length);
}

// Where the text's last sentence starts, finished or not: just after the one before, or with its line.
export function lastSentenceStart(text) {
  const lastLetter = text.search(/[\p{L}\p{N}][^\p{L}\p{N}]*$/u);
  if (lastLetter < 0) return 0;
  const lineStart = text.lastIndexOf("\n", lastLetter) + 1;
  const [line] = text.slice(lineStart).split("\n");
  return lineStart + (sentenceEnds(line).findLast((end) => lineStart + end <= lastLetter) ?? 0);
}
