// Runs on the audio thread: mixes down, and posts a tenth of a second of 16-bit PCM at a time.

class Capture extends AudioWorkletProcessor {
  block = new Int16Array(Math.round(sampleRate / 10));
  filled = 0;

  process([channels]) {
    for (let n = 0; n < (channels[0]?.length ?? 0); n++) {
      let sum = 0;
      for (const channel of channels) sum += channel[n];
      const sample = Math.round((32768 * sum) / channels.length);
      this.block[this.filled++] = Math.max(-32768, Math.min(32767, sample));
      if (this.filled === this.block.length) {
        this.port.postMessage(this.block.slice());
        this.filled = 0;
      }
    }
    return true;
  }
}

registerProcessor("capture", Capture);
