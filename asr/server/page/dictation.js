// Dictating: the microphone, its way to the server, and the switches.

import { land } from "./editor.js";
import { openMicrophone } from "./microphone.js";
import { $, change, connect, drawList, enable, guarded, make, onChange, sleep, state, usesSecondPass } from "./page.js";
import { say } from "./words.js";

const REPLIES_TO_CALIBRATE = 5;
const RETRY_MILLISECONDS = 1000;
const MOST_WAITING_BLOCKS = 600; // a minute of what is said while the server is away

Object.assign(state, { dictating: "", partial: "" });
let [socket, isWanted] = [null, false];

const takesCommands = () => Object.keys(state.model?.commands ?? {}).length > 0;

async function dictate() {
  change({ dictating: "opening" });
  let microphone;
  try {
    microphone = await openMicrophone($("dictate-level"));
    const waiting = [];
    microphone.onEnd = stopDictating;
    microphone.onBlock = (block) => {
      waiting.push(block);
      waiting.splice(0, waiting.length - MOST_WAITING_BLOCKS);
      if (isWanted && socket?.isOpen()) waiting.splice(0).forEach(socket.send);
    };
    change({ dictating: "starting" });
    for (isWanted = true; isWanted; ) {
      try {
        await converse(microphone.rate);
      } catch (error) {
        if (error.message !== "lost" || !isWanted) throw error;
        change({ dictating: "reconnecting" });
        await sleep(RETRY_MILLISECONDS);
      }
    }
  } finally {
    microphone?.close();
    isWanted = false;
    change({ dictating: "" });
  }
}

// One connection, until it is ended or lost.
async function converse(rate) {
  const commands = $("commands").checked && takesCommands();
  const config = { sample_rate: rate, commands, reject: $("reject").checked, doubts: true };
  config.second_pass = usesSecondPass();
  const punctuated = commands || state.model.punctuates;
  let replies = 0;
  const own = connect("/", { config }, ({ partial = "", utterances = [] }) => {
    change({ partial, dictating: ++replies < REPLIES_TO_CALIBRATE ? "starting" : "ready" });
    for (const utterance of utterances) land(utterance, { punctuated }).catch((error) => change({ error }));
  });
  try {
    socket = own;
    await own.closed;
  } finally {
    const { partial } = state; // if the connection broke in mid-sentence
    socket = null;
    change({ partial: "" });
    if (partial) await land({ written: partial }, { punctuated });
  }
}

export function stopDictating() {
  isWanted = false;
  socket?.end();
}

// A stream keeps its model and its settings, so a change needs a new one.
export function restartDictating() {
  socket?.end();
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
  $("dictate-state").textContent = dictating === "opening" ? "" : say(dictating);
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
