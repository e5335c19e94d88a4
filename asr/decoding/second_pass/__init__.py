"""The second pass: Whisper's decoder proposes sentences, and the HMM and the n-gram judge them."""
