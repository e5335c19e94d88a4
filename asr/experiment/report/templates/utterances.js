// Fills in utterances.html.jinja. Users' text only ever becomes text nodes, never markup.
const PAGE = 25;
const NOTHING = "–";
const CAUSES = {
  unpronounced: "Cannot be recognised, since the model has no pronunciation for",
  unknown: "Cannot be recognised, since the model's vocabulary lacks",
  pieces: "To be built from pieces, since the language model's text lacks",
  homophone: "The sound may not tell these apart, since they share a pronunciation",
};
const SPEAKER_HEADINGS = [
  "Speaker", "WER", "Utterances", "Words", "Sub", "Del", "Ins", "Sentences right", "CER",
];
const WER = SPEAKER_HEADINGS.indexOf("WER");

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const filters = byId("filters").elements;
const alphabetical = new Intl.Collator("tr", { numeric: true }).compare;
const ORDERS = {
  errors: (a, b) => b.errors - a.errors,
  rate: (a, b) => b.rate - a.rate,
  words: (a, b) => b.words - a.words,
  speaker: (a, b) => alphabetical(a.speaker ?? "", b.speaker ?? ""),
  id: (a, b) => alphabetical(a.id, b.id),
};

let result, utterances, vocabulary, page, confusion, typedWords;
let speakerOrder = { column: WER, descending: true };

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined));
  return made;
}

const button = (text, onclick) => element("button", { type: "button", onclick }, text);
const note = (text) => element("p", { className: "note" }, text);
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

function pairOf(word) {
  if (typeof word === "string") return { reference: word, hypothesis: word, kind: "correct" };
  const [reference, hypothesis, cause] = word;
  const kind = reference === null ? "insertion" : hypothesis === null ? "deletion" : "substitution";
  return { reference, hypothesis, kind, cause };
}

function utteranceOf([number, listed, failure]) {
  const pairs = listed.map(pairOf);
  const errors = pairs.filter((pair) => pair.kind !== "correct").length;
  const words = pairs.filter((pair) => pair.kind !== "insertion").length;
  return { ...data.utterances[number], pairs, errors, words, rate: errors / (words || 1), failure };
}

function showResult() {
  result = data.results[byId("result").selectedIndex];
  utterances = result.rows.map(utteranceOf);
  const words = utterances.flatMap((each) => each.pairs.flatMap((x) => [x.reference, x.hypothesis]));
  vocabulary = [...new Set(words)].filter(Boolean);
  const chosen = filters.speaker.value;
  const names = [...new Set(utterances.map((each) => each.speaker).filter(Boolean))];
  const options = names.sort(alphabetical).map((name) => new Option(name, name));
  filters.speaker.replaceChildren(new Option("any", ""), ...options);
  filters.speaker.value = names.includes(chosen) ? chosen : "";
  filters.speaker.parentElement.hidden = names.length < 2;
  showSpeakers();
  showConfusions();
  showList();
}

// Lists the utterances of one speaker or of one confusion, with no other filter.
function narrowTo({ speaker = "", pair, kind }) {
  [filters.speaker.value, filters.word.value, filters.kind.value] = [speaker, "", kind];
  confusion = pair;
  showList();
  byId("utterances").scrollIntoView();
}

function showSpeakers() {
  const { speakers, speakerTotal } = result;
  const { column, descending } = speakerOrder;
  byId("by-speaker").hidden = speakers.length < 2;
  byId("speakers-left-out").textContent =
    speakerTotal > speakers.length ? `These are the worst ${speakers.length} of ${speakerTotal}.` : "";
  const headings = SPEAKER_HEADINGS.map((heading, index) => {
    const sort = () => {
      speakerOrder = { column: index, descending: index === column ? !descending : index > 0 };
      showSpeakers();
      byId("speakers").querySelectorAll("th button")[index].focus();
    };
    const ariaSort = index !== column ? null : descending ? "descending" : "ascending";
    return element("th", { className: index ? "" : "text", ariaSort }, button(heading, sort));
  });
  const compare = (a, b) => (column ? a[column] - b[column] : alphabetical(a[0], b[0]));
  const sorted = [...speakers].sort((a, b) => (descending ? -1 : 1) * compare(a, b));
  const most = Math.max(1, ...speakers.map((row) => Math.max(row[WER], row.at(-1))));
  const share = (rate) => `${(100 * rate) / most}%`;
  const rows = sorted.map((row) => {
    const [speaker, wer, ...counts] = row;
    const [right, cer, low, high] = counts.splice(-4);
    const bar = element("div", { className: "bar" },
      element("span", { className: "value", style: `width: ${share(wer)}` }),
      element("span", { className: "interval", style: `left: ${share(low)}; width: ${share(high - low)}` }));
    return element("tr", {},
      element("td", { className: "text", title: speaker }, button(speaker, () => narrowTo({ speaker, kind: "all" }))),
      element("td", {}, element("b", {}, wer.toFixed(2))),
      element("td", {}, `${low.toFixed(1)}–${high.toFixed(1)}`),
      element("td", {}, bar),
      ...[...counts, right.toFixed(2), cer.toFixed(2)].map((figure) => element("td", {}, figure)));
  });
  headings.splice(WER + 1, 0, element("th", { colSpan: 2, className: "text" }, "95% interval"));
  byId("speakers").replaceChildren(element("tr", {}, ...headings), ...rows);
}

function showConfusions() {
  const { references, hypotheses, counts, totals, shown, errors } = result.confusions;
  byId("by-confusion").hidden = !errors;
  byId("confusions-shown").textContent =
    shown < errors ? `The picture has room for ${shown} of the ${errors} errors, the commonest first.` : "";
  const wrong = counts.flatMap((row, y) => row.filter((_, x) => references[y] !== hypotheses[x]));
  const most = Math.max(2, ...wrong);
  const cell = (reference, hypothesis, count, total) => {
    if (!count) return element("td", {});
    if (reference === hypothesis) {
      return element("td", { className: "hit", style: `--share: ${count / total}` }, count);
    }
    const pair = { reference, hypothesis };
    const properties = { className: "miss", style: `--share: ${count / most}`, title: nameOf(pair) };
    return element("td", properties, button(count, () => narrowTo({ pair, kind: "errors" })));
  };
  const inOrder = (words) => [...words.entries()]
    .sort(([, a], [, b]) => (a === null) - (b === null) || alphabetical(a, b));
  const across = inOrder(hypotheses);
  const heading = (word) =>
    element("th", { className: word.length < 3 ? "short" : "" }, element("span", {}, word));
  byId("confusions").replaceChildren(
    element("tr", {},
      element("th", { className: "text" }, "Said \\ heard"),
      ...across.map(([, word]) => heading(word ?? "(deleted)")),
      heading("Times said")),
    ...inOrder(references).map(([y, reference]) => element("tr", {},
      element("th", { className: "text" }, reference ?? "(inserted)"),
      ...across.map(([x, hypothesis]) => cell(reference, hypothesis, counts[y][x], totals[y])),
      element("td", { className: "note" }, totals[y]))));
}

function nameOf({ reference, hypothesis }) {
  return `${reference ?? "(nothing)"} → ${hypothesis ?? "(nothing)"}`;
}

function isWordTyped({ reference, hypothesis }) {
  return typedWords.has(reference) || typedWords.has(hypothesis);
}

function isConfusion({ reference, hypothesis }) {
  return reference === confusion?.reference && hypothesis === confusion?.hypothesis;
}

// With typed words, the kind of error is theirs.
function isOfKind(utterance) {
  const pairs = typedWords.size ? utterance.pairs.filter(isWordTyped) : utterance.pairs;
  const kind = filters.kind.value;
  if (kind === "all") return true;
  if (kind === "audio") return Boolean(utterance.audio);
  if (kind === "correct") return !utterance.errors;
  if (kind === "cause") return Boolean(utterance.failure) || pairs.some((pair) => pair.cause);
  return pairs.some((pair) => (kind === "errors" ? pair.kind !== "correct" : pair.kind === kind));
}

const bare = (text) => text.normalize().replace(/[^\p{L}\p{M}\p{N}]|ʼ/gu, "");
const plain = (text) => text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replaceAll("ı", "i");

// The result's words that a typed one stands for. Case and apostrophes never count. Turkish letters
// count only if a word has just these: "nigde" finds "niğde", but "sis" does not bring in "şiş".
function wordsLike(typed) {
  const wanted = bare(typed);
  if (!wanted) return [];
  const spellings = [wanted.toLowerCase(), wanted.toLocaleLowerCase("tr")]; // I is either letter
  const passing = (test) => vocabulary.filter((word) => word.split(" ").map(bare).some(test));
  const exact = passing((word) => spellings.includes(word));
  return exact.length ? exact : passing((word) => plain(word) === plain(wanted));
}

// An utterance must have every typed word. One that no utterance has is taken for part of an ID.
function matching() {
  const speaker = filters.speaker.value;
  const terms = (filters.word.value.match(/\S+/g) ?? []).map((text) => ({ text, words: wordsLike(text) }));
  typedWords = new Set(terms.flatMap((term) => term.words));
  const has = ({ id, pairs }, { text, words }) => (words.length
    ? pairs.some((pair) => words.includes(pair.reference) || words.includes(pair.hypothesis))
    : plain(id).includes(plain(text)));
  return utterances.filter((each) => (!speaker || each.speaker === speaker)
    && terms.every((term) => has(each, term))
    && (!confusion || each.pairs.some(isConfusion)));
}

function showHidden(count) {
  const { value, text } = filters.kind.selectedOptions[0];
  const where = typedWords.size ? " in the words typed" : "";
  const reason = value === "errors" ? `for being correct${where}` : `by the choice “${text}”`;
  byId("hidden").hidden = !count;
  byId("hidden").firstChild.textContent = `${count} more ${count === 1 ? "is" : "are"} hidden ${reason}.`;
}

// The browser would put the controls back without the lists, so the page keeps both itself.
function remember() {
  const values = Object.fromEntries(new FormData(byId("filters")));
  history.replaceState({ chosen: byId("result").selectedIndex, values, confusion, page }, "");
}

function recall(state) {
  byId("result").selectedIndex = state.chosen < data.results.length ? state.chosen : 0;
  showResult();
  for (const [name, value] of Object.entries(state.values)) filters[name].value = value;
  confusion = state.confusion;
  showList(state.page);
}

function showList(wanted = 0) {
  const candidates = matching();
  const found = candidates.filter(isOfKind).sort(ORDERS[filters.order.value]);
  page = wanted * PAGE < found.length ? wanted : 0;
  showHidden(candidates.length - found.length);
  const [first, last] = [page * PAGE, Math.min(found.length, (page + 1) * PAGE)];
  const parts = [`${found.length} of ${counted(utterances.length, "utterance")} match.`];
  if (found.length > PAGE) parts.push(`These are ${first + 1} to ${last}.`);
  if (result.total > utterances.length) {
    parts.push(`The test set has ${result.total}, and the report has room for the worst.`);
  }
  byId("count").textContent = parts.join(" ");
  byId("list").replaceChildren(...found.slice(first, last).map(itemOf));
  byId("pages").hidden = found.length <= PAGE;
  byId("previous").disabled = !page;
  byId("next").disabled = last === found.length;
  byId("confusion-filter").hidden = !confusion;
  byId("confusion-filter").textContent = confusion ? `Only ${nameOf(confusion)} ✕` : "";
  remember();
}

function causesOf(pairs) {
  return Object.entries(CAUSES).flatMap(([cause, text]) => {
    const own = pairs.filter((pair) => pair.cause === cause);
    const words = own.map((pair) => (cause === "homophone" ? nameOf(pair) : pair.reference));
    return words.length ? `${text}: ${[...new Set(words)].join(", ")}` : [];
  });
}

function itemOf(utterance) {
  const { id, speaker, pairs, errors, words, audio, failure, fault } = utterance;
  const aligned = pairs.map((pair) => {
    const classes = [pair.kind, pair.cause && "explained", (isWordTyped(pair) || isConfusion(pair)) && "found"];
    return element("span", { className: classes.filter(Boolean).join(" "), title: pair.kind },
      element("span", {}, pair.reference ?? NOTHING), element("span", {}, pair.hypothesis ?? NOTHING));
  });
  const causes = failure
    ? [`It could not be decoded, so every word counts as deleted: ${failure}`]
    : causesOf(pairs);
  const summary = `${counted(errors, "error")} in ${counted(words, "word")}`;
  return element("li", {},
    element("div", {},
      element("p", {}, element("b", { className: "id" }, id)),
      note(speaker ? `${summary} · ${speaker}` : summary),
      audio && element("audio", { controls: true, src: audio, ariaLabel: id }),
      utterance.note && note(utterance.note)),
    element("div", {},
      element("div", { className: "words" }, ...aligned),
      ...causes.map((text) => element("p", { className: "cause" }, text)),
      fault && !failure ? note(fault) : null,
      element("details", {}, element("summary", {}, "Look closer"), ...furtherSteps(utterance))));
}

// Where the recording is, and commands that study it with the saved model.
function furtherSteps({ source, pairs }) {
  const { path, start, end, channel } = source;
  if (!path) return [note("The recording is the output of a command in wav.scp.")];
  const times = start === undefined ? "" : `, from ${start} s to ${end === undefined ? "its end" : `${end} s`}`;
  const where = note(`The recording is ${path}${times}${channel === undefined ? "" : `, channel ${channel}`}.`);
  if (!data.commands || channel > 1) return [where];
  if (result !== data.results[0]) {
    return [where, note("Commands to go further are under the first result, whose model was saved.")];
  }
  const text = pairs.flatMap((pair) => pair.reference ?? []).join(" ");
  const record = JSON.stringify({ path, start, end, channel: "AB"[channel], text });
  const commands = [
    `printf '%s\\n' '${record.replaceAll("'", "'\\''")}' > closer.jsonl`,
    `asr transcribe model closer.jsonl --format json --nbest 5 ${data.commands.options}`.trim(),
    "asr align model closer.jsonl closer --force",
  ];
  return [
    where,
    note(data.commands.caveats),
    note("In the run's folder, these list up to five hypotheses, and draw the reference over the spectrogram:"),
    element("pre", {}, commands.join("\n")),
    note("If the reference is among the hypotheses, the model nearly had it. If it fits the sound badly, "
      + "listen: the transcript may be wrong."),
  ];
}

function turnPage(step) {
  showList(page + step);
  byId("count").scrollIntoView();
}

byId("result").append(...data.results.map((each) => new Option(each.name)));
byId("result").onchange = showResult;
byId("filters").oninput = () => showList();
byId("filters").onsubmit = (event) => event.preventDefault();
byId("previous").onclick = () => turnPage(-1);
byId("next").onclick = () => turnPage(1);
byId("confusion-filter").onclick = () => {
  confusion = undefined;
  showList();
};
byId("hidden").lastChild.onclick = () => {
  filters.kind.value = "all";
  showList();
  filters.kind.focus();
};
addEventListener("popstate", remember); // a link within the page keeps the choices
byId("list").addEventListener("play", ({ target }) => {
  for (const other of document.querySelectorAll("audio")) if (other !== target) other.pause();
}, true);
if (!data.results[0].confusions.errors) filters.kind.value = "all";
if (history.state) recall(history.state);
else showResult();
