"""Writes what transformers computes for `signal` and `frames`, which the tests compare with.

Run it with torch and transformers installed. The tests need neither.
"""

from pathlib import Path

import numpy as np

REFERENCE = Path(__file__).with_name("whisper-tiny.npz")
DECODER_REFERENCE = REFERENCE.with_name("whisper-tiny-decoder.npz")
SENTENCE = " Yarın İstanbul'da sağanak yağış bekleniyor, değil mi?"
LAYERS, EVERY = (2, 3), 50  # transformers gives the last layer only after its final layer norm


def signal():
    """30 s within ±1: a gliding buzz that comes and goes as syllables do, in faint noise."""
    time = np.arange(480000) / 16000
    phase = 2 * np.pi * (140 * time + 12 * np.sin(time * 2.3))
    buzz = sum(np.sin(n * phase) * np.cos(n * time / 2) ** 2 / n for n in range(1, 30))
    noise = np.random.RandomState(0).normal(0, 0.002, len(time))
    return (0.15 * buzz * np.sin(9 * time) ** 2 + noise).astype(np.float32)


def frames():
    """A window of the encoder's last layer, before its gain and bias. Most frames are repeated."""
    random = np.random.RandomState(0)
    rows = random.normal(size=(150, 384)).astype(np.float32)
    return rows.repeat(np.tile([2, 18], 75), axis=0)


if __name__ == "__main__":
    import torch
    from transformers import WhisperFeatureExtractor, WhisperModel, WhisperTokenizer

    mel = WhisperFeatureExtractor()(signal(), sampling_rate=16000).input_features
    model = WhisperModel.from_pretrained("openai/whisper-tiny")
    encoder = model.encoder
    with torch.no_grad():
        states = encoder(torch.tensor(np.array(mel)), output_hidden_states=True).hidden_states
    hidden = np.stack([states[n][0, ::EVERY].numpy() for n in LAYERS], axis=1)
    np.savez(REFERENCE, mel=mel[0].T[::EVERY].astype("f2"), hidden=hidden.astype("f2"))

    tokenizer = WhisperTokenizer.from_pretrained(
        "openai/whisper-tiny", language="tr", task="transcribe"
    )
    tokens = torch.tensor([tokenizer(SENTENCE).input_ids[:-1]])
    with torch.no_grad():
        audio = torch.tensor(frames()[None]) * encoder.layer_norm.weight + encoder.layer_norm.bias
        last = model.decoder(tokens, encoder_hidden_states=audio).last_hidden_state[0, 3:]
        logits, likeliest = (last @ model.decoder.embed_tokens.weight.T).topk(100)
    texts = [[tokenizer.decode([each]) for each in row] for row in likeliest.tolist()]
    np.savez_compressed(DECODER_REFERENCE, logits=logits.numpy(), texts=np.array(texts))
