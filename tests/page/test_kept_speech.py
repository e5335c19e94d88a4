"""What is said lands in the text once, whatever happens to the server, the tab or the storage."""

import json
import re
from base64 import b64encode

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from websockets.sync.client import connect

from tests.page.support import WAIT_MILLISECONDS, serious_faults
from tests.support import pcm, said

FIRST, SECOND, THIRD = "bugün ankara sisli", "yarın izmir karlı ve soğuk", "pazar muş açık"
RATE = 16000

# `hear` takes the place of the audio thread, so a test decides just how much has been said.
MICROPHONE = """
window.AudioContext = class extends AudioContext {
  constructor() { window.context = super({ sampleRate: 16000 }); }
  createMediaStreamSource(stream) {
    [window.track] = stream.getTracks();
    return super.createMediaStreamSource(stream);
  }
};
"""
FED = """
window.AudioWorkletNode = class extends GainNode {
  constructor(context) { window.port = super(context).port = {}; }
};
AudioWorklet.prototype.addModule = async () => {};
window.hear = (base64) => {
  const samples = new Int16Array(Uint8Array.from(atob(base64), (x) => x.charCodeAt(0)).buffer);
  for (let at = 0; at + 1600 <= samples.length; at += 1600) {
    port.onmessage({ data: samples.slice(at, at + 1600) });
  }
};
window.setInterval = () => 0; // or the microphone is found to have stalled between two calls
"""
STORED_BLOCKS = """() => new Promise((resolve) => {
  indexedDB.open("speech").onsuccess = ({ target }) => {
    const request = target.result.transaction("blocks").objectStore("blocks").count();
    request.onsuccess = () => resolve(request.result);
  };
})"""


class Desk:
    """A server that can go away and come back, and the tabs that show its page."""

    def __init__(self, serve, model, page):
        self._serve = serve
        self._model = model
        self._context = page.context
        self.address = serve(model)
        page.context.set_default_timeout(WAIT_MILLISECONDS)

    def stop(self):
        self._serve.stop()

    def start(self, *, has_model=True):
        self._serve(self._model if has_model else None, port=int(self.address.split(":")[1]))

    def tab(self, script="", *, is_fed=True):
        tab = self._context.new_page()
        tab.add_init_script(MICROPHONE + FED * is_fed + script)
        tab.goto(f"http://{self.address}/")
        return tab


@pytest.fixture
def desk(serve, model, page):
    return Desk(serve, model, page)


def start(tab):
    expect(tab.locator("#dictate")).to_have_text("Dikteye başla")
    tab.click("#dictate")
    expect(tab.locator("#dictate-state")).not_to_be_empty()
    return tab


def hear(tab, *parts):
    tab.evaluate("base64 => hear(base64)", b64encode(pcm(np.concatenate(parts))).decode())


def begin_second(tab):
    """Say one sentence, and half of the next. Returns the rest, which begins inside a word."""
    begun, rest = np.split(said(SECOND), [int(1.5 * RATE)])
    hear(tab, said(FIRST), begun)
    expect(tab.locator("#partial")).to_contain_text("yarın")
    return rest


def expect_text(tab, *sentences):
    """Marks and capitals are not the point."""
    words = [f"[{x[0]}{x[0].upper()}İ]{x[1:]}" for x in " ".join(sentences).split()]
    expect(tab.locator("#text")).to_have_value(re.compile("^" + r"[.,\s]+".join(words) + r"\.?$"))


def wait_for_blocks(tab, is_expected):
    for _ in range(WAIT_MILLISECONDS // 50):
        if is_expected(tab.evaluate(STORED_BLOCKS)):
            return
        tab.wait_for_timeout(50)
    raise AssertionError(f"{tab.evaluate(STORED_BLOCKS)} blocks are stored")


def expect_finished(tab, *sentences):
    expect_text(tab, *sentences)
    wait_for_blocks(tab, lambda count: count == 0)
    expect(tab.locator("#backlog")).to_be_hidden()
    expect_text(tab, *sentences)


def test_a_new_stream_can_go_on_from_wherever_one_is_settled(serve, model):
    address = serve(model)
    audio = pcm(np.concatenate([said(FIRST, after=4, rate=44100), said(THIRD, rate=44100)]))

    def replies(audio, **config):
        with connect(f"ws://{address}", proxy=None) as socket:
            socket.send(json.dumps({"config": {"sample_rate": 44100, **config}}))
            for at in range(0, len(audio), 44100):
                socket.send(audio[at : at + 44100])
                yield json.loads(socket.recv(60))

    def texts(replies):
        return [each["text"] for each in replies if each.get("text")]

    whole = list(replies(audio, doubts=True))
    assert texts(whole) == [FIRST, THIRD]
    for settled, count in {x["settled"]: count for count, x in enumerate(whole, 1)}.items():
        assert texts(whole[:count]) + texts(replies(audio[2 * settled :])) == [FIRST, THIRD]
    assert not any("settled" in each for each in replies(audio))


def test_a_restart_in_mid_sentence_and_a_long_outage(desk):
    tab = start(desk.tab())
    rest = begin_second(tab)
    desk.stop()
    hear(tab, rest, said(THIRD, after=70))
    expect(tab.locator("#backlog")).to_contain_text(re.compile(r"7\d saniyelik"))
    expect_text(tab, FIRST)
    desk.start()
    expect_text(tab, FIRST, SECOND, THIRD)
    wait_for_blocks(tab, lambda count: count < 40)  # silence is not kept
    expect(tab.locator("#dictate-state")).to_contain_text("Hazır")
    tab.click("#dictate")
    expect_finished(tab, FIRST, SECOND, THIRD)


def test_a_server_that_stops_gracefully_lands_no_half_sentence(desk, monkeypatch):
    tab = start(desk.tab())
    rest = begin_second(tab)
    with monkeypatch.context() as patch:
        patch.setattr("asr.server.state.ServerState.is_stopping", True)
        expect(tab.locator("#backlog")).to_be_visible()
        expect_text(tab, FIRST)
    hear(tab, rest)
    tab.click("#dictate")
    expect_finished(tab, FIRST, SECOND)
    expect(tab.locator("#error")).to_be_hidden()


def test_speech_from_an_outage_is_finished_in_order_by_other_tabs(desk):
    tab, *others = (desk.tab() for _ in range(3))
    expect(tab.locator("#dictate")).to_be_enabled()
    desk.stop()
    for sentence in (FIRST, SECOND, THIRD):
        hear(start(tab), said(sentence, after=0.2))
        tab.click("#dictate")
    seconds = tab.locator("#backlog-seconds").inner_text()
    expect(others[0].locator("#backlog")).to_be_visible()
    assert re.match(r"\d saniyelik", seconds)
    blocks = sum(len(said(each, after=0.2)) // 1600 for each in (FIRST, SECOND, THIRD))
    wait_for_blocks(tab, lambda count: count == blocks)
    tab.close()
    desk.start()
    for other in others:
        expect_finished(other, FIRST, SECOND, THIRD)


def test_a_second_tab_leaves_the_sentence_alone_until_the_first_is_closed(desk):
    tab = start(desk.tab())
    hear(tab, said(FIRST), said(SECOND, after=0.3))
    expect(tab.locator("#partial")).to_contain_text("soğuk")
    other = desk.tab()
    expect(other.locator("#dictate")).to_be_enabled()
    expect_text(other, FIRST)
    tab.close()
    expect_finished(other, FIRST, SECOND)


@pytest.mark.parametrize("has_landed", [False, True])
def test_a_crash_as_a_sentence_lands_neither_loses_nor_doubles_it(desk, has_landed):
    """The tab's last write is the one that stores the result, before or after the draft has it."""
    tab = desk.tab(f"""
      const put = IDBObjectStore.prototype.put;
      IDBObjectStore.prototype.put = function (value, key) {{
        if (value.results?.length && !window.hasCrashed) {{
          this.transaction.addEventListener("complete", (event) => {{
            IDBDatabase.prototype.transaction = () => {{ throw new Error(); }};
            if (!{json.dumps(has_landed)}) event.stopImmediatePropagation();
            window.hasCrashed = true;
          }});
        }}
        return put.call(this, value, key);
      }};""")
    hear(start(tab), said(FIRST))
    tab.wait_for_function("() => window.hasCrashed")
    expect(tab.locator("#text")).to_have_value(re.compile("sisli") if has_landed else "")
    tab.close()
    expect_finished(desk.tab(), FIRST)


def test_a_change_in_mid_sentence_holds_from_the_next_sentence(desk):
    tab = desk.tab()
    has_commands = []  # for each result

    def follow(socket):
        config = {}
        socket.once("framesent", lambda sent: config.update(json.loads(sent)["config"]))
        socket.on("framereceived", lambda reply: note(json.loads(reply), config))

    def note(reply, config):
        if reply.get("text") in (FIRST, SECOND, THIRD):
            has_commands.append(config["commands"])

    tab.on("websocket", follow)
    rest = begin_second(start(tab))
    tab.check("#commands")
    hear(tab, rest, said(THIRD, before=1.5))
    expect_text(tab, FIRST, SECOND, THIRD)

    # What waits keeps the switches that it was spoken with.
    desk.stop()
    hear(tab, said(FIRST))
    tab.uncheck("#commands")
    hear(tab, said(THIRD, before=1.5))
    tab.click("#dictate")
    desk.start()
    expect_finished(tab, FIRST, SECOND, THIRD, FIRST, THIRD)
    assert has_commands == [False, False, True, True, False]


def test_refused_speech_can_be_saved_discarded_or_tried_again(desk):
    tab = desk.tab()
    tab.on("dialog", lambda dialog: dialog.accept())

    def be_refused(samples):
        expect(tab.locator("#dictate")).to_be_enabled()
        desk.stop()
        hear(start(tab), samples)
        tab.click("#dictate")
        desk.start(has_model=False)
        expect(tab.locator("#backlog")).to_contain_text("kabul etmedi")
        expect(tab.locator("#error")).to_contain_text("Henüz bir model yok")
        desk.stop()
        desk.start()

    spoken = said(FIRST)[: 3 * RATE]
    be_refused(spoken)
    assert serious_faults(tab) == []
    with tab.expect_download() as download:
        tab.click("#backlog-save")
    saved, rate = soundfile.read(download.value.path(), dtype="int16")
    assert rate == RATE and saved.tobytes() == pcm(spoken)
    tab.click("#backlog-retry")
    expect_finished(tab, FIRST)
    be_refused(said(THIRD))
    tab.click("#backlog-discard")
    expect_finished(tab, FIRST)


@pytest.mark.parametrize(
    "fault",
    [
        "indexedDB.open = () => { throw new DOMException('', 'SecurityError'); }",
        "IDBObjectStore.prototype.put = function () { this.transaction.abort(); }",
    ],
    ids=["refused", "full"],
)
def test_with_no_storage_speech_waits_in_memory_and_a_loss_is_told(desk, fault):
    tab = start(desk.tab(fault))
    rest = begin_second(tab)
    expect(tab.locator("#unsaved-speech")).to_be_visible()
    desk.stop()
    hear(tab, rest)
    tab.click("#dictate")
    desk.start()
    expect_text(tab, FIRST, SECOND)
    expect(tab.locator("#unsaved-speech")).to_be_hidden()

    hear(start(tab), said(THIRD)[: int(1.5 * RATE)])
    expect(tab.locator("#partial")).to_contain_text("pazar")
    tab.close()
    other = desk.tab()
    expect(other.locator("#lost-speech")).to_contain_text("2 saniyelik ses kayboldu")
    other.click("#lost-seen")
    expect(other.locator("#lost-speech")).to_be_hidden()


def test_what_a_full_draft_could_not_save_is_there_on_the_next_visit(desk):
    tab = start(desk.tab("Storage.prototype.setItem = () => { throw new Error(); }"))
    hear(tab, said(FIRST), said(THIRD))
    tab.click("#dictate")
    expect_finished(tab, FIRST, THIRD)
    expect(tab.locator("#error")).to_contain_text("taslağı saklayamıyor")
    tab.close()
    expect_finished(desk.tab(), FIRST, THIRD)


def test_a_microphone_that_stops_hearing_is_resumed_or_reported(desk):
    tab = start(desk.tab(is_fed=False))
    error = tab.locator("#error")
    expect(tab.locator("#dictate-state")).to_contain_text("Hazır")
    tab.evaluate("context.suspend()")
    tab.wait_for_function("() => context.state === 'running'")
    tab.evaluate("track.dispatchEvent(new Event('mute'))")
    expect(error).to_contain_text("sessize alınmış")
    expect(tab.locator("#dictate-state")).to_contain_text("ses gelmiyor")
    tab.evaluate("track.dispatchEvent(new Event('unmute'))")
    expect(error).to_be_hidden()
    tab.evaluate("context.resume = () => new Promise(() => {}); context.suspend()")
    expect(error).to_contain_text("sesi kesti")
    expect(tab.locator("#dictate")).to_have_text("Dikteye başla")

    tab.click("#tab-voice")
    with tab.expect_websocket():
        tab.click("#record")
    tab.evaluate("track.stop()")
    expect(error).to_contain_text("Mikrofon çıkarıldı")
    expect(tab.locator("#record")).not_to_have_text("Durdur")
    tab.click("#tab-dictate")
    expect(tab.locator("#text")).to_be_visible()


def test_the_newest_live_words_are_on_a_small_screen(desk):
    tab = desk.tab()
    tab.set_viewport_size({"width": 320, "height": 568})
    hear(
        start(tab), *[said(SECOND, before=0.1, after=0.1)] * 5, said(THIRD, after=0.3)[RATE // 3 :]
    )
    expect(tab.locator("#partial")).to_contain_text("açık")
    last_letter_shows = """(partial) => {
      const range = new Range();
      range.setStart(partial.firstChild, partial.firstChild.length - 1);
      range.setEnd(partial.firstChild, partial.firstChild.length);
      const { x, y, height } = range.getBoundingClientRect();
      return document.elementFromPoint(x, y + height / 2) === partial;
    }"""
    assert tab.locator("#partial").evaluate(last_letter_shows)
