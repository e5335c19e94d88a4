// Speech that is not text yet: has it transcribed in order, whoever recorded it, and says what waits.

import { $, ask, change, guarded, onChange, save, sleep, state } from "./page.js";
import { transcribe } from "./sender.js";
import { claim, listRecordings, lock, ownRecordings, tellLosses } from "./speech-store.js";
import { say } from "./words.js";

const RETRY_MILLISECONDS = 1000;
const NOTED_SECONDS = 5; // a server that is less far behind needs no note

// `obstacle` is an error that may pass. `refused` has the IDs of recordings that wait for the user.
Object.assign(state, { recordings: [], obstacle: null, refused: [], lostSeconds: 0 });
let wake = () => {};
let isWanted = false; // whether to look again at once

const isRefusal = (error) => "error_code" in error && error.error_code !== "busy"; // in the server's own words
const liveRecording = () => ownRecordings().find(({ isLive }) => isLive);

// Sends now what waits, even if it was refused before.
export function sendBacklog() {
  change({ refused: [] });
  isWanted = true;
  wake();
}

// Acts on each recording that has ended, oldest first. One tab at a time does, which keeps the order.
async function forEachEnded(action) {
  const free = await lock("backlog");
  try {
    for (const { id } of await listRecordings()) {
      const recording = await claim(id);
      if (!recording || recording.isLive) continue;
      await action(recording).finally(() => recording.release());
    }
  } finally {
    free();
  }
}

async function send(recording) {
  const { id } = recording.fields;
  if (state.refused.includes(id)) return;
  try {
    // A server that was away may be back with another model.
    if (state.obstacle || !recording.isLive) change(await ask("/page/status"));
    await transcribe(recording);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    change({ error, obstacle: null, refused: [...state.refused, id] });
  }
}

async function sendAll() {
  const live = liveRecording(); // one that starts later must not overtake those that end meanwhile
  await forEachEnded(send);
  if (live?.isLive) await send(live).finally(() => live.release());
}

async function keepSending() {
  for (;;) {
    isWanted = false;
    await tellLosses();
    await list();
    try {
      if (state.recordings.length) await sendAll();
      if (state.obstacle) change({ obstacle: null });
    } catch (obstacle) {
      change({ obstacle, heard: null });
      if (obstacle.message !== "lost") change({ error: obstacle });
    }
    await list();
    if (!isWanted) await Promise.race([sleep(RETRY_MILLISECONDS), new Promise((resolve) => (wake = resolve))]);
  }
}

async function list() {
  const recordings = await listRecordings();
  if (recordings.length || state.recordings.length) change({ recordings });
}

async function saveAsWav(recording) {
  const { rate, settled, length, started } = recording.fields;
  const samples = await recording.read(settled, length);
  const size = samples.byteLength;
  const pcmMono = 0x10001;
  const twoBytesOf16Bits = 0x100002;
  const format = Uint32Array.of(16, pcmMono, rate, 2 * rate, twoBytesOf16Bits);
  const parts = ["RIFF", Uint32Array.of(36 + size), "WAVEfmt ", format, "data", Uint32Array.of(size), samples];
  const time = new Date(started).toLocaleString("sv").replace(/\D/g, "-"); // Swedish dates sort
  save(`dikte-${time}.wav`, new Blob(parts), "audio/wav");
}

function waitingSeconds() {
  let seconds = 0;
  for (const { id, rate, length, settled } of state.recordings) {
    const isSent = state.heard?.id === id && !state.refused.includes(id);
    seconds += Math.max(0, length - (isSent ? state.heard.place : settled)) / rate;
  }
  return Math.ceil(seconds);
}

const unsavedSeconds = () => ownRecordings().reduce((sum, each) => sum + each.unsavedSeconds, 0);

$("backlog-retry").onclick = guarded(sendBacklog);
$("backlog-save").onclick = guarded(() => forEachEnded(saveAsWav));
$("backlog-discard").onclick = guarded(async () => {
  if (!confirm(say("confirmDiscard"))) return;
  await forEachEnded((recording) => recording.remove());
  await list();
  $("dictate").focus();
});
$("lost-seen").onclick = () => {
  change({ lostSeconds: 0 });
  $("dictate").focus();
};
window.addEventListener("beforeunload", (event) => unsavedSeconds() && event.preventDefault());

let lastObstacle = null;
onChange(() => {
  const { obstacle, recordings, refused, lostSeconds } = state;
  if (!obstacle && lastObstacle && state.error === lastObstacle) state.error = null;
  lastObstacle = obstacle;
  const isRefused = recordings.some(({ id }) => refused.includes(id));
  const isStuck = isRefused || Boolean(obstacle);
  const seconds = waitingSeconds();
  $("backlog").hidden = seconds < (isStuck ? 1 : NOTED_SECONDS);
  $("backlog-seconds").textContent = say("backlog", { seconds });
  const why = say(obstacle ? "backlogLater" : isRefused ? "backlogRefused" : "backlogSent");
  if ($("backlog-why").textContent !== why) $("backlog-why").textContent = why; // or it is read out again
  $("backlog-actions").hidden = !isStuck || Boolean(state.dictating);
  $("backlog-retry").hidden = !isRefused;
  $("unsaved-speech").hidden = !unsavedSeconds();
  $("lost-speech").hidden = !lostSeconds;
  $("lost-seconds").textContent = say("lostSpeech", { seconds: Math.ceil(lostSeconds) });
});

// An insecure origin has no locks, and no microphone either.
if (navigator.locks) keepSending();
