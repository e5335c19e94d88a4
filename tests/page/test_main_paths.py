"""The page's main paths, from end to end."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect
from websockets.sync.client import connect

import asr
from asr.audio.reader import read_audio
from asr.audio.source import Audio
from asr.corpus.layouts import read_corpus
from asr.server.doubts import find_doubts
from tests.page.support import WAIT_MILLISECONDS, dictate, serious_faults
from tests.support import number_ngram, said, write, write_audio

# A server that catches up shows a partial result too briefly for polling to find it.
KEEP_PARTIALS = """element => {
  window.partials = [];
  const keep = () => partials.push(element.textContent);
  new MutationObserver(keep).observe(element, { childList: true });
}"""


def test_from_no_model_to_dictation(serve, page, speak, speech, own_cache, tmp_path):
    page.goto(f"http://{serve(pause=0.4)}/")
    expect(page.locator("#model-notice")).to_contain_text("Henüz bir model yok")
    page.click("#to-voice")
    prompt, recorded = page.locator("#prompt"), page.locator("#recorded")
    expect(recorded).to_contain_text("0 kayıt")
    expect(page.locator("#train")).to_be_disabled()

    def listening():
        """Waits, after the block, until the page has begun a take or a dictation."""
        return page.expect_websocket(timeout=WAIT_MILLISECONDS)

    def read(counts):
        """Each next prompt comes by itself, with the microphone still open."""
        with listening():
            page.click("#record")
        for count in counts:
            with listening():
                speak(said(prompt.inner_text(), before=0.8, after=0.8))
            expect(recorded).to_contain_text(f"{count} kayıt")
        page.click("#record")
        expect(page.locator("#skip")).to_be_enabled()

    read([1, 2])
    with listening():
        page.click("#record")
    speak((said(prompt.inner_text()) * 9).clip(-1, 1))
    expect(page.locator("#problems")).to_contain_text("kırpılmış")
    expect(page.locator("#skip")).to_be_enabled()
    read(range(3, 17))
    assert len(read_corpus(tmp_path / "voice").utterances) == 16

    page.click("#train")
    expect(page.locator("#training")).to_be_visible()
    # Training gives way to all other work on the machine, so it must advance, but has no deadline.
    progress = "(training.hidden ? null : training.value)"
    while (share := page.evaluate(progress)) is not None:
        page.wait_for_function(
            f"share => {progress} !== share", arg=share, timeout=WAIT_MILLISECONDS
        )
    expect(page.locator("#outcome")).to_contain_text(re.compile(r"2 kayıtta .* \d hata yaptı"))
    page.click("#play")
    page.wait_for_function("() => document.querySelector('#take').duration > 1")
    assert serious_faults(page) == []
    page.click("#to-dictate")
    expect(page.locator("#model-notice")).to_be_hidden()
    page.locator("#partial").evaluate(KEEP_PARTIALS)
    with listening():
        page.click("#dictate")
    speak(speech[0])
    written = re.compile(
        r"^Bugün Ankara sisli\. Yarın İzmir karlı ve soğuk\W+[Pp]azar,? Muş açık\.?$"
    )
    expect(page.locator("#text")).to_have_value(written)
    assert any("yarın" in each for each in page.evaluate("partials"))


def test_files_editing_and_english(serve, page, model, tmp_path):
    page.goto(f"http://{serve(model, token='12345678')}/#token=12345678")
    expect(page.locator("#model-notice")).to_contain_text("yalnızca yapay sesle")
    page.click("#language")
    expect(page.locator("#model-notice")).to_contain_text("only synthetic speech")

    page.fill("#text", "<b>Notes</b>")
    audio = write_audio(tmp_path / "a.flac", said("pazar muş açık"))
    dropped = page.evaluate_handle(
        """bytes => {
          const data = new DataTransfer();
          data.items.add(new File([new Uint8Array(bytes)], "a.flac"));
          return data;
        }""",
        list(audio.read_bytes()),
    )
    page.dispatch_event("#text", "drop", {"dataTransfer": dropped})
    text = "<b>Notes</b>\nPazar Muş açık."
    expect(page.locator("#text")).to_have_value(text)
    page.click("#copy")
    assert page.evaluate("navigator.clipboard.readText()") == text
    with page.expect_download() as download:
        page.click("#download")
    assert download.value.path().read_text("utf-8") == f"{text}\n"

    bad = {"name": "<i>.wav", "mimeType": "audio/wav", "buffer": b"no"}
    page.set_input_files("#file", [bad, bad | {"name": "b.flac", "buffer": audio.read_bytes()}])
    cards, text = page.locator("#files article"), f"{text}\nPazar Muş açık."
    expect(cards.nth(1)).to_contain_text("<i>.wav is damaged")
    cards.nth(2).get_by_role("button", name="açık").click()
    assert cards.nth(2).locator("audio").evaluate("player => player.currentTime") > 0.9
    with page.expect_download() as download:
        cards.nth(2).get_by_role("button", name="SRT").click()
    assert "-->" in download.value.path().read_text("utf-8")
    page.click("#language")
    expect(cards.nth(1)).to_contain_text("Dosya bozuk")
    assert serious_faults(page) == []
    page.set_viewport_size({"width": 320, "height": 600})
    page.reload()
    expect(page.locator("#text")).to_have_value(text)
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_a_card_shows_a_number_in_digits_and_plays_from_it(serve, page, model, tmp_path):
    ngram = number_ngram(tmp_path)
    audio = write_audio(tmp_path / "a.wav", said("yarın yirmi altı"))
    _, twenty, _ = asr.Recognizer.load(model, lm=ngram).transcribe(audio).words
    page.goto(f"http://{serve(model, lm=ngram)}/")
    expect(page.locator("#choose")).to_be_enabled()
    page.uncheck("#reject")  # the model has never heard a number
    page.set_input_files("#file", audio)
    words = page.locator("#files .timed button")
    expect(words).to_have_text(["Yarın", re.compile(r"^26\.?$")])
    player = page.locator("#files audio")
    player.evaluate("player => { player.play = async () => (player.from = player.currentTime); }")
    words.last.click()
    assert player.evaluate("player => player.from") == pytest.approx(twenty.start, abs=0.02)


def test_own_words_that_are_left_out_are_listed(serve, page, model):
    page.goto(f"http://{serve(model)}/")
    notice = page.locator("#left-out")
    page.fill("#own-text", "Yarın Støre ve Kars sisli olacak.")
    page.click("#add")
    expect(notice).to_contain_text("seslendiremediği için almadı: støre.")
    assert serious_faults(page) == []
    page.locator("#own-list button").click()
    expect(notice).to_be_hidden()


def test_errors_are_told_in_turkish_however_they_come(serve, page, model, speech, tmp_path):
    write(tmp_path / "voice/.texts.json", json.dumps(["Kars"] * 50))
    address = serve(model, streams=1)
    error = page.locator("#error")
    page.goto(f"http://{address}/")

    # Over HTTP, with a field.
    page.fill("#own-text", "Van")
    page.click("#add")
    expect(error).to_have_text("En çok 50 metin eklenebilir. Önce birini kaldırın.")
    page.click("#language")
    expect(error).to_contain_text("There are 50 texts already")
    page.click("#language")

    # From an upload. A name cannot mislead.
    files = [write(tmp_path / "damaged.wav", ""), write(tmp_path / "empty.wav", "words")]
    page.set_input_files("#file", files)
    expect(page.locator("#files .bad")).to_contain_text(["Dosya boş.", "Dosya bozuk"])

    # In a WebSocket's message.
    with connect(f"ws://{address}", proxy=None) as other:
        other.send(bytes(3200))
        other.recv(30)
        page.click("#dictate")
        expect(error).to_contain_text("Sunucu şu an dolu")

    # In the training job's status. The page itself would not let so few recordings be trained on.
    page.request.post(f"http://{address}/page/status")
    page.reload()
    expect(page.locator("#train-state")).to_have_text("Eğitim için en az 10 kayıt gerekiyor.")


def test_a_socket_that_is_closed_with_no_message_is_explained(serve, page, model):
    address = serve(model)
    page.goto(f"http://{address}/")
    expect(page.locator("#dictate")).to_be_enabled()
    script = """async () => {
      const { connect } = await import("/static/page.js");
      const { explain } = await import("/static/words.js");
      return connect("/", { config: {} }, () => {}).closed.catch(explain);
    }"""
    port = int(address.split(":")[1])
    serve.stop()
    serve(port=port, connections=1)
    with connect(f"ws://{address}", proxy=None):
        assert "Sunucu şu an dolu" in page.evaluate(script)
    serve.stop()
    serve(port=port, silent_seconds=0.1)
    assert "ses gelmediği için" in page.evaluate(script)


def test_the_page_offers_the_built_in_model_and_it_hears_a_person(
    serve, page, say, built_in, shared
):
    page.goto(f"http://{serve()}/")
    expect(page.locator("#built-in")).to_contain_text("967 MB")
    page.click("#built-in")
    expect(page.locator("#model-name")).to_contain_text("tr-weather")
    expect(page.locator("#model-notice")).to_be_hidden()
    # The only real speech at hand that is in a forecast's vocabulary is single words.
    words = [next(shared.glob(f"corpora/turev/Calm/7895_*_{word}.*")) for word in ("acik", "serin")]
    clips = [read_audio(Audio(path), 16000) / 32768 for path in words]
    heard = np.concatenate([np.pad(clip, (12000, 16000)) for clip in clips])
    say(heard + np.random.default_rng(0).normal(0, 3e-4, len(heard)))
    page.uncheck("#reject")
    page.click("#dictate")
    expect(page.locator("#text")).to_have_value(re.compile(r"^Açık\W+[Ss]erin\.?$"))


def test_with_no_second_pass_to_be_had_the_page_says_so_and_dictates(
    serve, page, say, built_in, monkeypatch, tmp_path
):
    monkeypatch.setitem(sys.modules, "tokenizers", None)
    page.goto(f"http://{serve(Path('tr'))}/")
    expect(page.locator("#no-second-pass")).to_contain_text("İkinci geçiş hazırlanamadı")
    expect(page.locator("#second-pass")).to_be_hidden()
    expect(page.locator("#domain")).to_have_text("Bu model her konu içindir.")
    expect(page.locator("#models")).to_have_value("general")
    dictate(page, say, "toplantıya on öğrenci katıldı", until="Toplantıya 10 öğrenci katıldı.")
    page.click("#language")
    expect(page.locator("#no-second-pass")).to_contain_text("pip install")


def test_an_unknown_village_is_in_words_until_the_second_pass_is_switched_off(
    serve, page, say, built_in
):
    forecast = "yarın zeytinbağı çevresinde kar bekleniyor"
    page.goto(f"http://{serve(Path('tr-weather'))}/")
    expect(page.locator("#second-pass")).to_be_checked()
    expect(page.locator("#domain")).to_contain_text("ikinci geçiş yazar")
    dictate(page, say, forecast, until=re.compile(r"^Yarın [\wçğıöşüÇİÖŞÜ' ]+ kar bekleniyor\.$"))
    page.uncheck("#second-pass")
    page.reload()
    expect(page.locator("#domain")).to_contain_text("[unk]")
    dictate(page, say, forecast, until=re.compile(r"Yarın \[unk\] .*kar bekleniyor"))


def test_a_whole_bulletin(serve, page, say, built_in):
    address, text = f"http://{serve(Path('tr-weather'), pause=0.6)}/", page.locator("#text")
    page.goto(address)
    expect(page.locator("#domain")).to_contain_text("yalnızca hava durumu")
    page.check("#commands")
    expect(page.locator("#command-list")).to_contain_text("yeni paragraf")
    first = "Yarın Ankara'da hava güneşli olacak. Rüzgar kuzeyden,"
    rest = " kuvvetli esecek!\nSıcaklık 3,5 derece azalacak. Yağış beklenmiyor."
    dictate(
        page,
        say,
        "yarın ankarada hava güneşli olacak nokta rüzgar kuzeyden virgül",
        "kuvvetli esecek ünlem yeni satır",
        "sis bekleniyor nokta",
        "geri al",
        "sıcaklık üç virgül beş derece azalacak nokta",
        "yağış beklenmiyor nokta",
        until=first + rest,
    )
    text.evaluate("box => { box.focus(); box.setSelectionRange(21, 28); }")
    page.keyboard.type("kapalı")
    page.keyboard.press("Control+End")
    corrected = first.replace("güneşli", "kapalı") + rest
    dictate(page, say, "fırtına bekleniyor nokta", until=f"{corrected} Fırtına bekleniyor.")
    page.keyboard.press("Control+z")
    expect(text).to_have_value(corrected)

    page.fill("#own-text", "Karagöllü")
    page.click("#add")
    expect(page.locator("#own-list")).to_contain_text("Karagöllü")
    whole = f"{corrected} Bugün Karagöllü'de kar bekleniyor."
    dictate(page, say, "bugün karagöllüde kar bekleniyor nokta", until=whole)
    assert serious_faults(page) == []
    page.emulate_media(color_scheme="dark")
    assert serious_faults(page) == []
    reopened = page.context.new_page()
    page.close()
    reopened.goto(address)
    expect(reopened.locator("#text")).to_have_value(whole)


def test_brackets_quotations_and_dashes_join_up_across_utterances(serve, page, model):
    page.goto(f"http://{serve(model)}/")
    page.check("#commands")
    expect(page.locator("#command-list")).to_contain_text("parantez kapa / parantez kapat )")
    script = "async x => (await import('/static/editor.js')).land(x, { punctuated: true })"
    utterances = "“ılık Ankara-|Konya|-Muş (|sabah|) sisli.|” Kar|; hava|-3 —|don"
    for written in utterances.split("|"):
        page.evaluate(script, {"written": written})
    whole = "“Ilık Ankara-Konya-Muş (sabah) sisli.” Kar; hava -3 — don"
    expect(page.locator("#text")).to_have_value(whole)


def test_by_keyboard_alone_through_a_restart_and_a_reload(serve, page, say, model):
    address, text, keys = serve(model), page.locator("#text"), page.keyboard

    def tab_to(name, key="Tab"):
        for _ in range(20):
            if page.evaluate("document.activeElement.id") == name:
                return
            keys.press(key)
        raise AssertionError(f"the keyboard does not reach {name}")

    page.goto(f"http://{address}/")
    expect(page.locator("#dictate")).to_be_enabled()
    tab_to("text")
    keys.type("Not:  son")
    for _ in " son":
        keys.press("ArrowLeft")
    say(said("pazar muş açık"))
    tab_to("dictate", "Shift+Tab")
    keys.press("Enter")
    expect(text).to_have_value(re.compile(r"^Not: [Pp]azar Muş açık\.? son$"))
    keys.press("Enter")
    expect(page.locator("#dictate")).to_have_text("Dikteye başla")
    keys.press("Control+z")
    expect(text).to_have_value("Not:  son")

    say(said("bugün ankara sisli", before=2), said("yarın izmir karlı ve soğuk " * 3))
    keys.press("Space")
    expect(page.locator("#dictate-state")).to_contain_text("Hazır")
    serve.stop()
    expect(page.locator("#dictate-state")).to_contain_text("yeniden bağlanılıyor")
    serve(model, port=int(address.split(":")[1]))
    expect(text).to_have_value(re.compile(r"^Not: Bugün Ankara sisli\. Yarın .* son$"))
    page.reload()
    expect(text).to_have_value(re.compile("^Not: Bugün Ankara sisli.* son$"))


def test_a_doubtful_word_is_marked_and_offers_its_alternatives(serve, page, model):
    page.goto(f"http://{serve(model)}/")
    doubts = find_doubts(
        "Muş karlı [unk]", ["Muş sisli [unk]"], [asr.Word("Muş karlı [unk]", 0, 1)]
    )
    script = "async x => (await import('/static/editor.js')).land(x)"
    page.evaluate(script, {"written": "Muş karlı [unk]", "doubts": doubts})
    page.locator("#text").press("Control+Home")
    page.keyboard.type("<b>")
    expect(page.locator("#backdrop mark")).to_have_text(["karlı", "[unk]"])
    for key in ("Tab", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    page.locator("#doubts select").select_option(label="Sil")
    expect(page.locator("#text")).to_have_value("<b>Muş sisli")
    page.keyboard.press("Control+End")
    page.evaluate(script, {"written": "satır\n" * 40})
    below = "box => box.scrollHeight - box.scrollTop - box.clientHeight"
    assert page.locator("#text").evaluate(below) < 60


def test_a_stored_draft_opens_with_its_doubts_and_switches(serve, page, model):
    stored = Path(__file__).parents[1] / "stored/a8ce66a/local-storage.json"
    page.goto(f"http://{serve(model)}/static/style.css")  # the page's origin, without the page
    items = json.loads(stored.read_text("utf-8"))
    page.evaluate("items => { Object.assign(localStorage, items); }", items)
    page.goto(page.url.removesuffix("static/style.css"))
    expect(page.locator("#text")).to_have_value("Bugün Ankara sisli\nMuş karlı [unk] yarın izmir")
    expect(page.locator("#backdrop mark")).to_have_text(["karlı", "[unk]"])
    expect(page.locator("#doubts select").first).to_contain_text("sisli")
    expect(page.locator("#commands")).to_be_checked()
    expect(page.locator("#reject")).not_to_be_checked()
    expect(page.locator("html")).to_have_attribute("lang", "en")
