// Doubtful words and [unk]: a list of choices for each, under the text.

import { UNKNOWN, draft } from "./draft.js";
import { edit, select } from "./editor.js";
import { corrected } from "./edits.js";
import { $, make, onChange, state } from "./page.js";
import { language, say } from "./words.js";

const lists = new Map(); // each stays while its doubt does, so that it stays open and keeps the focus

const textOf = ({ start, end }) => draft.text.slice(start, end);
const correctTo = (words) => (doubt) => edit((now) => corrected(now, doubt, words));

function sayAgain(doubt) {
  select(doubt);
  if (!state.dictating) $("dictate").click();
}

// Pairs of a name and what it does to the doubt.
function choicesFor(doubt) {
  const text = textOf(doubt);
  const readings = [...new Set([text, ...doubt.alternatives])].filter((each) => each && !each.includes(UNKNOWN));
  return [
    ...readings.map((each) => [each === text ? say("keepWord", { text }) : each, correctTo(each)]),
    [say("sayAgain"), sayAgain],
    [say("typeWord"), select],
    [say("addWord"), () => $("own-text").focus()],
    [say("deleteWord"), correctTo("")],
  ];
}

function makeList(doubt) {
  const choices = choicesFor(doubt);
  const list = make("select", { ariaLabel: `${say("doubts")}: ${textOf(doubt)}` });
  list.append(make("option", { hidden: true }, `${textOf(doubt)}?`));
  list.append(...choices.map(([name]) => make("option", {}, name)));
  const choose = () => {
    const [, action] = choices[list.selectedIndex - 1];
    list.selectedIndex = 0;
    action(draft.doubts.find(({ id }) => id === doubt.id));
  };
  // Arrow keys change a closed list at once, so a choice by keyboard waits for Enter.
  let isByKey = false;
  list.onpointerdown = () => (isByKey = false);
  list.onkeydown = (event) => {
    isByKey = event.key !== " " && event.key !== "Enter";
    if (event.key !== "Enter" || !list.selectedIndex) return;
    event.preventDefault();
    choose();
  };
  list.onchange = () => !isByKey && list.selectedIndex && choose();
  return list;
}

onChange(() => {
  const row = $("doubts");
  const wanted = new Map(draft.doubts.map((doubt) => [`${language} ${doubt.id} ${textOf(doubt)}`, doubt]));
  const focused = [...row.children].indexOf(document.activeElement);
  for (const [key, list] of lists) {
    if (wanted.has(key)) continue;
    lists.delete(key);
    list.remove();
  }
  [...wanted].forEach(([key, doubt], index) => {
    if (lists.has(key)) return;
    lists.set(key, makeList(doubt));
    row.insertBefore(lists.get(key), row.children[index] ?? null);
  });
  if (focused >= 0 && !row.contains(document.activeElement)) (row.children[focused] ?? $("text")).focus();
  $("doubts-hint").hidden = !wanted.size;
});
