// Dictating: the microphone fills a recording, which notes the switches that it is spoken with.

import { sendBacklog } from "./backlog.js";
import { openMicrophone } from "./microphone.js";
import { $, change, drawList, enable, guarded, make, onChange, state } from "./page.js";
import { takesCommands } from "./sender.js";
import { startRecording } from "./speech-store.js";
import { say } from "./words.js";

const MOST_UNSAVED_SECONDS = 1800; // that wait in memory

state.dictating = "";
let recording = null;
let stop = () => {};

function switches() {
  return { commands: $("commands").checked, reject: $("reject").checked, secondPass: $("second-pass").checked };
}

async function dictate() {
  const stopped = new Promise((resolve) => (stop = resolve));
  change({ dictating: "opening" });
  let microphone;
  try {
    microphone = await openMicrophone($("dictate-level"));
    const early = [];
    microphone.onBlock = (block) => early.push(block);
    microphone.onEnd = stopDictating;
    recording = await startRecording(microphone.rate, switches());
    early.forEach(keep);
    microphone.onBlock = keep;
    change({ dictating: "on" });
    sendBacklog();
    await stopped;
  } finally {
    microphone?.close();
    recording?.end();
    recording = null;
    change({ dictating: "" });
  }
}

function keep(block) {
  recording.append(block);
  if (state.refused.includes(recording.fields.id)) stopDictating();
  if (recording.unsavedSeconds > MOST_UNSAVED_SECONDS) {
    state.error = new Error("memoryFull");
    stopDictating();
  }
  change();
}

export function stopDictating() {
  stop();
}

// The model or a switch has changed. The sentence under way ends as it began, and the next one follows suit.
export function restartDictating() {
  if (!recording) return sendBacklog();
  const { changes, length } = recording.fields;
  recording.update({ changes: [...changes, { at: length, switches: switches() }] });
}

// The key of what the page says beside the button.
function status() {
  if (!recording) return "";
  if (state.isMuted) return "notListening";
  if (state.obstacle) return "reconnecting";
  return state.heard?.id === recording.fields.id && state.heard.isReady ? "ready" : "starting";
}

$("dictate").onclick = guarded(() => (state.dictating ? stopDictating() : dictate()));
for (const [name, usual] of [["reject", "true"], ["second-pass", "true"], ["commands", "false"]]) {
  $(name).checked = (localStorage.getItem(name) ?? usual) === "true";
  $(name).onchange = () => {
    localStorage.setItem(name, $(name).checked);
    restartDictating();
    change();
  };
}

onChange(() => {
  const { model, dictating } = state;
  $("dictate").textContent = say(dictating ? "stop" : "dictate");
  $("dictate").classList.toggle("live", Boolean(dictating));
  enable("dictate", model && dictating !== "opening");
  if ($("dictate-state").textContent !== say(status())) $("dictate-state").textContent = say(status());
  $("partial").textContent = state.partial;
  $("second-pass-label").hidden = !model?.secondPass;
  $("no-second-pass").hidden = !model?.secondPassFailed;
  $("no-second-pass").textContent = model?.secondPassFailed ? say("secondPassFailed", model) : "";
  $("commands-label").hidden = !takesCommands();
  const spokenByMark = new Map();
  for (const [spoken, mark] of $("commands").checked ? Object.entries(model?.commands ?? {}) : []) {
    spokenByMark.set(mark, [...(spokenByMark.get(mark) ?? []), spoken]);
  }
  const commands = [...spokenByMark].map(([mark, spoken]) => [spoken.join(" / "), mark]);
  $("command-list").hidden = !commands.length;
  drawList("command-list", commands, ([spoken, mark]) => make("li", {}, make("b", {}, spoken), ` ${say(mark)}`));
});
