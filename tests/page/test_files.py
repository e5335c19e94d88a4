"""The cards of audio files."""

import numpy as np
import soundfile
from playwright.sync_api import expect

from tests.page.support import serious_faults
from tests.support import said, write_audio


def open_with(page, address, *files):
    page.goto(f"http://{address}/")
    with page.expect_file_chooser() as chooser:
        page.click("#choose")
    chooser.value.set_files(files)
    return page.locator("#files article")


def test_a_card_has_the_warnings_of_its_own_file(serve, page, model, speech, tmp_path):
    files = [tmp_path / name for name in ("a.wav", "b.mp3", "c.ogg", "whole.mp3")]
    for file in files:
        soundfile.write(file, speech[0], 16000)
    for file in files[:3]:
        file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    cards = open_with(page, serve(model), *files)
    expect(cards.last.locator("audio")).to_be_visible()
    notices = cards.locator(".notice")
    expect(notices).to_contain_text(["Dosya yarıda kesilmiş"] * 3)
    page.click("#language")
    expect(notices).to_contain_text([f"{file.name} is cut short" for file in files[:3]])
    assert notices.count() == 3


def test_one_result_plays_at_a_time_and_one_that_cannot_says_so(serve, page, model, tmp_path):
    samples = np.concatenate([said("pazar muş açık"), said("bugün ankara sisli")])
    files = [write_audio(tmp_path / name, samples) for name in ("a.wav", "b.flac")]
    soundfile.write(tmp_path / "c.aiff", samples, 16000)
    soundfile.write(tmp_path / "d.sph", samples, 16000, format="NIST")
    cards = open_with(page, serve(model), *files, tmp_path / "c.aiff", tmp_path / "d.sph")
    for card in (cards.nth(2), cards.nth(3)):
        expect(card).to_contain_text("bu ses biçimini çalamıyor")
        expect(card.locator("audio, .timed button")).to_have_count(0)
        expect(card.locator(".timed")).to_contain_text("Muş açık")

    players = cards.locator("audio")
    players.evaluate_all("all => all.forEach((each) => (each.loop = true))")
    for number in (0, 1):
        cards.nth(number).get_by_role("button", name="Muş").click()
        expect(players.nth(number)).to_have_js_property("paused", False)
        expect(players.nth(1 - number)).to_have_js_property("paused", True)
    for name, part in (("Metni indir", "Pazar Muş"), ("SRT indir", "-->")):
        with page.expect_download() as download:
            cards.last.get_by_role("button", name=name).click()
        assert part in download.value.path().read_text("utf-8")
    assert serious_faults(page) == []


def test_cancel_gives_up_a_file_that_is_sent_or_that_waits(serve, page, model, tmp_path):
    file = write_audio(tmp_path / "a.wav", said("pazar muş açık"))
    page.route("**/transcriptions", lambda route: None, times=1)  # the first gets no answer
    with page.expect_request("**/transcriptions"):
        cards = open_with(page, serve(model), file, file, file)
    expect(cards.nth(1)).to_contain_text("Sırada")
    for card in (cards.nth(1), cards.first):
        card.get_by_role("button", name="Vazgeç").click()
        expect(card).to_contain_text("Vazgeçildi")
    expect(cards.last.locator("audio")).to_be_visible()
    expect(page.locator("#text")).to_have_value("Pazar Muş açık.")
