// The microphone, at its own rate. Set `onBlock` to get its PCM, and `onEnd` to know if it goes.

export async function openMicrophone(meter) {
  if (!navigator.mediaDevices) throw new Error("insecure");
  // The browser's own processing changes from second to second, which these models cannot follow.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  const context = new AudioContext();
  let stream;
  try {
    await context.audioWorklet.addModule("/static/capture.js");
    stream = await navigator.mediaDevices.getUserMedia({ audio });
  } catch (error) {
    context.close();
    const known = { NotAllowedError: "denied", AbortError: "lost" };
    throw new Error(known[error.name] ?? "noMicrophone");
  }
  const capture = new AudioWorkletNode(context, "capture", { numberOfOutputs: 0 });
  context.createMediaStreamSource(stream).connect(capture);
  const microphone = {
    rate: context.sampleRate,
    onBlock() {},
    onEnd() {},
    close() {
      capture.port.onmessage = null;
      stream.getTracks().forEach((track) => track.stop());
      context.close();
      meter.value = meter.min;
    },
  };
  stream.getAudioTracks()[0].onended = () => microphone.onEnd();
  capture.port.onmessage = ({ data }) => {
    const peak = data.reduce((most, sample) => Math.max(most, Math.abs(sample)), 1);
    meter.value = 20 * Math.log10(peak / 32768);
    microphone.onBlock(data);
  };
  return microphone;
}
