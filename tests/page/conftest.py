"""Headless Chromium, whose microphone is a WAV file of synthetic speech."""

import re
from base64 import b64encode

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.page.support import CHROMIUM, WAIT_MILLISECONDS
from tests.support import write_audio

expect.set_options(timeout=WAIT_MILLISECONDS)

SPEAK = """
const sourceOf = AudioContext.prototype.createMediaStreamSource;
AudioContext.prototype.createMediaStreamSource = function (stream) {
  const mixed = sourceOf.call(this, stream).connect(this.createGain());
  window.speak = async (base64) => {
    const file = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
    const buffer = await this.decodeAudioData(file.buffer);
    const voice = new AudioBufferSourceNode(this, { buffer });
    voice.connect(mixed);
    voice.start();
  };
  return mixed;
};
"""


@pytest.fixture
def say(tmp_path):
    """Chromium plays the file from its start each time that the microphone is opened."""
    return lambda *parts: write_audio(tmp_path / "microphone.wav", np.concatenate(parts))


@pytest.fixture
def page(say):
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    flags = [
        "--use-fake-ui-for-media-stream",
        "--use-fake-device-for-media-stream",
        f"--use-file-for-fake-audio-capture={say(np.zeros(1600))}%noloop",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        context = browser.new_context(
            locale="tr", permissions=["clipboard-read", "clipboard-write"]
        )
        page, errors, hosts = context.new_page(), [], set()
        context.on("weberror", lambda error: errors.append(error.error.message))
        context.on("request", lambda sent: hosts.add(re.findall(r"//([^:/]*)", sent.url)[0]))
        yield page
        browser.close()
    assert errors == [] and hosts == {"127.0.0.1"}


@pytest.fixture
def speak(page, tmp_path):
    """Mixes samples into the microphone that is open: at once, and whole.

    Chromium's file, which `say` writes, runs on a clock of its own. It does not wait for the page,
    and it arrives with gaps, at which a model of a few recordings may reject a word.
    """

    def play(samples):
        file = write_audio(tmp_path / "spoken.wav", samples)
        page.evaluate("base64 => speak(base64)", b64encode(file.read_bytes()).decode())

    page.add_init_script(SPEAK)
    return play
