"""The main paths in Firefox: dictating, editing, a file, own words, a reload and a take."""

from base64 import b64encode

import pytest

from tests.page.conftest import SPEAK
from tests.page.firefox import FIREFOX, PULSEAUDIO, open_firefox
from tests.support import said, write_audio

pytestmark = pytest.mark.skipif(
    not (FIREFOX and PULSEAUDIO), reason="Firefox or PulseAudio is not installed"
)

TEXT = "document.querySelector('#text').value"


def text_of(selector):
    return f"document.querySelector({selector!r})?.textContent"


def test_the_main_paths(serve, model, tmp_path):
    def speak(sentence):
        file = write_audio(tmp_path / "spoken.wav", said(sentence, before=0.8))
        tab.evaluate(f"speak({b64encode(file.read_bytes()).decode()!r})")

    address = f"http://{serve(model, pause=0.5)}/"
    with open_firefox(tmp_path / "profile") as tab:
        tab.before_each_page(SPEAK)
        tab.goto(address)
        tab.wait_for(text_of("#model-notice"), "yapay sesle")
        tab.click("#text")
        tab.type("Not. ")
        tab.click("#dictate")
        tab.wait_for(text_of("#dictate-state"), "Hazır")
        speak("bugün ankara sisli")
        tab.wait_for(TEXT, r"^Not\. Bugün Ankara sisli\.$")
        tab.click("#dictate")
        tab.wait_for(text_of("#dictate"), "Dikteye başla")
        tab.click("#undo")
        tab.wait_for(TEXT, r"^Not\. $")

        tab.choose_file("#file", write_audio(tmp_path / "a.flac", said("pazar muş açık")))
        tab.wait_for(TEXT, r"Pazar Muş açık\.$")
        tab.click("#own-text")
        tab.type("Kars")
        tab.click("#add")
        tab.wait_for(text_of("#own-list"), "Kars")
        tab.goto(address)
        tab.wait_for(TEXT, r"^Not\.\s+Pazar Muş açık\.$")

        tab.click("#tab-voice")
        tab.wait_for(text_of("#recorded"), "0 kayıt")
        tab.click("#record")
        tab.wait_for("typeof speak", "function")
        speak(tab.evaluate(text_of("#prompt")))
        tab.wait_for(text_of("#recorded"), "1 kayıt")
        assert tab.errors == []
