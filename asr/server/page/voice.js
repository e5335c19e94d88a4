// The second view: reading prompts, and training on them.

import { openMicrophone } from "./microphone.js";
import { $, ask, change, connect, drawList, enable, guarded, make, onChange, sleep, state } from "./page.js";
import { explain, isKnown, say } from "./words.js";

const POLL_MILLISECONDS = 300;

Object.assign(state, { booth: null, prompt: null, problems: [], reading: "" });
let socket = null;
let isWatching = false;

const showBooth = (booth) => change({ booth, prompt: booth.next, problems: [] });

export async function loadBooth(wish) {
  showBooth(await ask("/page/booth", wish && JSON.stringify(wish)));
}

// Records one prompt after another, until the reader stops or a take has a problem.
async function read() {
  change({ reading: "opening", problems: [] });
  let microphone;
  try {
    microphone = await openMicrophone($("record-level"));
    change({ reading: "on" });
    while (state.reading === "on" && state.prompt && !state.problems.length) {
      const follows = Boolean(socket);
      const first = { prompt: state.prompt.text, sample_rate: microphone.rate, follows };
      socket = connect("/page/take", first, ({ problems, booth }) => {
        if (!problems.length) showBooth(booth);
        else if (state.reading === "on" || problems[0] !== "silence") change({ problems });
      });
      Object.assign(microphone, { onBlock: socket.send, onEnd: stopReading });
      await socket.closed;
    }
  } finally {
    microphone?.close();
    socket = null;
    change({ reading: "" });
  }
}

export function stopReading() {
  if (state.reading !== "on") return;
  change({ reading: "stopping" });
  socket.end();
}

// Follows a training to its end. A server that is away is waited for, and then knows of none.
export async function watchStatus(body) {
  change(await ask("/page/status", body));
  if (isWatching) return;
  isWatching = true;
  while (state.training.state === "running") {
    await sleep(POLL_MILLISECONDS);
    const status = await ask("/page/status").catch((error) => ({ training: { ...state.training, error } }));
    if (status.training.state === "idle") status.training = { state: "failed", message: "interrupted" };
    change(status);
  }
  isWatching = false;
}

async function play(prompt) {
  const sound = await ask("/page/recording", JSON.stringify({ prompt }), "blob");
  URL.revokeObjectURL($("take").src);
  Object.assign($("take"), { src: URL.createObjectURL(sound), hidden: false });
  await $("take").play();
}

// What to say of the model that was in use, and of which is in use now.
function comparison(training) {
  if (training.errors_before === null) return ["few"];
  const before = training.heard_before ? "beforeHeard" : "before";
  const isInUse = state.models.some(({ key, inUse }) => inUse && key === training.model);
  return [before, "few", isInUse ? "switched" : "notSwitched"];
}

$("listen").onclick = guarded(() => play(state.prompt.text));
$("play").onclick = guarded(() => play($("takes").value));
$("record").onclick = guarded(() => (state.reading ? stopReading() : read()));
$("keep").onclick = guarded(() => loadBooth({ keep: state.prompt.text }));
$("skip").onclick = guarded(() => loadBooth({ skip: state.prompt.text }));
$("redo").onclick = () => change({ prompt: state.booth.previous, problems: [] });
$("train").onclick = guarded(async () => {
  stopReading();
  await watchStatus("");
  if (state.training.unaligned?.length && !state.reading) await loadBooth();
});

onChange(() => {
  const { booth, prompt, problems, reading } = state;
  $("prompt").textContent = prompt?.text ?? (booth ? say("noPrompts") : "…");
  $("spoken").textContent = prompt?.spoken ?? "";
  $("problems").hidden = !problems.length;
  $("problems").textContent = problems.map((key) => say(key)).join(" ");
  $("record").textContent = say(reading ? "stop" : problems.length ? "again" : "record");
  $("record").classList.toggle("live", Boolean(reading));
  enable("record", prompt && reading !== "opening" && reading !== "stopping");
  $("keep").hidden = !problems.length || problems[0] === "silence";
  enable("skip", prompt && !reading);
  enable("redo", booth?.previous && !reading);
  $("listen").hidden = $("keep").hidden;
  $("playback").hidden = !booth?.takes.length;
  drawList("takes", booth?.takes.toReversed() ?? [], (text) => make("option", { value: text }, text));
  $("minutes").value = booth?.minutes ?? 0;
  const coverage = Math.round(booth?.coverage);
  $("recorded").textContent = booth ? say("recorded", { ...booth, coverage }) : "";
});

onChange(() => {
  const { booth, training } = state;
  const isRunning = training.state === "running";
  const isDone = training.state === "done";
  const isEarly = booth && booth.recordings < booth.needed;
  enable("train", booth && !isEarly && !isRunning);
  $("training").hidden = !isRunning;
  $("training").value = training.share ?? 0;
  let note = isEarly ? say("needMore", booth) : explain(training);
  if (isRunning) note = say("training", { step: say(isKnown(training.step) ? training.step : "preparing") });
  if (training.error) note = explain(training.error);
  $("train-state").textContent = note;
  $("outcome").hidden = !isDone;
  const skipped = training.unaligned?.length;
  const keys = isDone ? ["outcome", ...comparison(training), ...(skipped ? ["unused"] : [])] : [];
  $("outcome-text").textContent = keys.map((key) => say(key, { ...training, skipped })).join(" ");
});
