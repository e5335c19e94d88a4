// Audio files: each gets a card with its progress, and then its result or its error.

import { land } from "./editor.js";
import { $, address, change, enable, make, onChange, requestError, save, state, usesSecondPass } from "./page.js";
import { explain, explainWarning, say } from "./words.js";

const UPLOAD_SHARE = 0.1; // of the progress bar

let queue = Promise.resolve();
const painters = [];

// Sends a file. The server answers with events, and the last has the result.
function upload(file, request, onProgress) {
  const form = new FormData();
  const fields = { response_format: "verbose_json", stream: true, reject: $("reject").checked, file };
  form.append("second_pass", usesSecondPass());
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  const lastEvent = () => {
    const whole = request.responseText.slice(0, request.responseText.lastIndexOf("\n\n") + 1);
    return JSON.parse(whole.slice(whole.lastIndexOf("data: {")).slice("data: ".length) || "{}");
  };
  return new Promise((resolve, reject) => {
    request.upload.onprogress = ({ loaded, total }) => onProgress((UPLOAD_SHARE * loaded) / total);
    request.onprogress = () => onProgress(UPLOAD_SHARE + (1 - UPLOAD_SHARE) * (lastEvent().progress ?? 0));
    request.onabort = () => reject(new Error("cancelled"));
    request.onerror = () => reject(new Error("lost"));
    request.onload = () => {
      const isJson = request.getResponseHeader("content-type") === "application/json";
      const answer = isJson ? JSON.parse(request.responseText) : lastEvent();
      if (answer.words) resolve(answer);
      else reject(requestError(request.status, answer));
    };
    request.open("POST", address("/v1/audio/transcriptions"));
    request.send(form);
  });
}

function button(key, onclick) {
  const element = make("button", { onclick }, say(key));
  element.dataset.text = key;
  return element;
}

// A paragraph whose text follows the page's language.
function paragraph(className, describe) {
  const element = make("p", { className, role: "status" });
  const paint = () => element.textContent === describe() || (element.textContent = describe());
  painters.push(paint);
  paint();
  return element;
}

function result(file, { text, words, srt }) {
  const player = make("audio", { controls: true, src: URL.createObjectURL(file), ariaLabel: file.name });
  const seek = (start) => () => {
    player.currentTime = start;
    player.play().catch(() => {}); // another may start before this one has
  };
  const buttons = words.map(({ word, start }) => make("button", { onclick: seek(start) }, word));
  const timed = make("div", { className: "timed" }, ...buttons);
  player.onerror = () => {
    player.replaceWith(paragraph("faint", () => say("noPlayer")));
    timed.replaceChildren(text);
    timed.tabIndex = 0; // so that the keyboard can scroll it
  };
  const stem = file.name.replace(/\.[^.]*$/, "");
  const downloads = [
    button("saveText", () => save(`${stem}.txt`, `${text}\n`)),
    button("saveSrt", () => save(`${stem}.srt`, srt)),
  ];
  return [player, make("div", { className: "row" }, ...downloads), timed];
}

function add(file) {
  const request = new XMLHttpRequest();
  const bar = make("progress", { value: 0, ariaLabel: file.name });
  let describe = () => say("waiting");
  let isOver = false;
  const note = paragraph("faint", () => describe());
  const finish = (description, ...parts) => {
    describe = description;
    isOver = true;
    if (document.activeElement === cancel) $("choose").focus();
    bar.remove();
    cancel.replaceWith(...parts);
    change();
  };
  const cancel = button("cancel", () => (request.readyState ? request.abort() : finish(() => say("cancelled"))));
  $("files").append(make("article", {}, make("h3", {}, file.name), note, bar, cancel));
  queue = queue.then(async () => {
    if (isOver) return;
    describe = () => say("transcribing", file);
    change();
    try {
      const answer = await upload(file, request, (share) => (bar.value = Math.max(bar.value, share)));
      const warnings = (answer.warnings ?? []).map((each) => paragraph("notice", () => explainWarning(each)));
      if (!answer.text) return finish(() => say("noWords", file), ...warnings);
      land({ written: answer.text }, { isFile: true }).catch((error) => change({ error }));
      finish(() => "", ...warnings, ...result(file, answer));
    } catch (error) {
      if (error.message !== "cancelled") note.className = "notice bad";
      finish(() => explain(error));
    }
  });
}

function pauseOthers({ target }) {
  for (const player of document.querySelectorAll("audio")) if (player !== target) player.pause();
}
document.addEventListener("play", pauseOthers, { capture: true });

$("choose").onclick = () => $("file").click();
$("file").onchange = () => {
  [...$("file").files].forEach(add);
  $("file").value = "";
};
document.ondragover = (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dropping");
};
document.ondragleave = () => document.body.classList.remove("dropping");
document.ondrop = (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  document.body.classList.remove("dropping");
  location.hash = "#dictate";
  [...event.dataTransfer.files].forEach(add);
};

onChange(() => {
  enable("choose", state.model);
  for (const paint of painters) paint();
});
