// The microphone, at its own rate. Set `onBlock` to get its PCM, and `onEnd` to know if it goes.
// Whatever keeps it from hearing is shown as the page's error.

import { change, state } from "./page.js";

const CHECK_MILLISECONDS = 1000;
const MOST_EMPTY_CHECKS = 4; // counted, not timed: a page that was held up has its blocks still to come

export async function openMicrophone(meter) {
  if (!navigator.mediaDevices) throw new Error("insecure");
  // The browser's own processing changes from second to second, which these models cannot follow.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const context = new AudioContext();
  let stream;
  try {
    await context.audioWorklet.addModule("static/capture.js");
    stream = await navigator.mediaDevices.getUserMedia({ audio });
  } catch (error) {
    context.close();
    const known = { NotAllowedError: "denied", AbortError: "lost" };
    throw new Error(known[error.name] ?? "noMicrophone");
  }
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  context.createMediaStreamSource(stream).connect(capture);
  const [track] = stream.getAudioTracks();
  const checks = setInterval(check, CHECK_MILLISECONDS);
  let emptyChecks = 0;
  const microphone = {
    rate: context.sampleRate,
    onBlock() {},
    onEnd() {},
    close() {
      clearInterval(checks);
      capture.port.onmessage = context.onstatechange = null;
      track.onended = track.onmute = track.onunmute = null;
      track.stop();
      context.close();
      meter.value = meter.min;
      showMuted(false);
    },
  };

  function end(reason) {
    change({ error: new Error(reason) });
    microphone.onEnd();
  }

  // A call or another program may suspend the context, which Safari calls "interrupted".
  function resume() {
    if (context.state !== "running") context.resume().catch(() => {}); // `check` tells if it fails
  }

  function check() {
    if (track.readyState === "ended") end("unplugged");
    else if (++emptyChecks > MOST_EMPTY_CHECKS) end("suspended");
    else resume();
  }

  context.onstatechange = resume;
  track.onended = check;
  track.onmute = () => showMuted(true);
  track.onunmute = () => showMuted(false);
  showMuted(track.muted);
  capture.port.onmessage = ({ data }) => {
    emptyChecks = 0;
    const peak = data.reduce((most, sample) => Math.max(most, Math.abs(sample)), 1);
    meter.value = 20 * Math.log10(peak / 32768);
    microphone.onBlock(data);
  };
  return microphone;
}

function showMuted(isMuted) {
  if (isMuted) state.error = new Error("muted");
  else if (state.error?.message === "muted") state.error = null;
  change({ isMuted });
}
