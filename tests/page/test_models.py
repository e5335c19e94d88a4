"""The Model list, the user's own words, and the controls of the recording view."""

import re
import threading
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from asr.enrollment.data_folder import Texts, TrainedModels
from asr.enrollment.job import TrainingJob
from asr.model.model import Model
from asr.server import shelf
from tests.page.support import WAIT_MILLISECONDS, serious_faults
from tests.support import said, write, write_audio


@pytest.fixture
def trained(model, tmp_path):
    """The IDs of two models in the server's folder, the older first."""
    replace(Model.load(model), training={}).save(tmp_path / "other")
    models = TrainedModels(tmp_path / "voice")
    return [models.add(path.read_bytes()) for path in (model, tmp_path / "other")]


def restart(serve, address):
    serve.stop()
    serve(port=int(address.split(":")[1]))


def test_the_model_list_switches_and_the_choice_lasts(serve, page, trained, tmp_path):
    older, newer = trained
    page.goto(f"http://{(address := serve())}/")
    models, name = page.locator("#models"), page.locator("#model-name")
    dated = f"Kendi sesim, .* {older[:4]} "
    expect(models).to_have_value(newer)
    expect(models.locator("option")).to_contain_text(
        [re.compile(dated), re.compile(dated), "(tr-weather)", "(tr)"]
    )
    models.select_option(older)
    expect(name).to_contain_text(older)
    expect(page.locator("#own-state")).to_have_text("Model güncellendi.")
    restart(serve, address)
    page.reload()
    expect(models).to_have_value(older)

    write(tmp_path / f"voice/models/{older}.model", "damaged")
    restart(serve, address)
    page.reload()
    expect(page.locator("#notices")).to_contain_text("model açılamadı")
    expect(models).to_have_value(newer)
    models.select_option(older)
    expect(page.locator("#error")).to_contain_text("Model dosyası bozuk")
    expect(models).to_have_value(newer)
    assert serious_faults(page) == []


def test_the_list_serves_the_general_model(serve, page, model, monkeypatch):
    monkeypatch.setitem(shelf._BUILT_IN, "general", model)  # which needs no download
    page.goto(f"http://{serve()}/")
    page.select_option("#models", label="Hazır: her konu (tr)")
    expect(page.locator("#model-name")).to_have_text(str(model))


def test_an_out_of_date_tab_removes_no_other_text_and_shows_why(serve, page, model, tmp_path):
    texts = Texts(tmp_path / "voice")
    kars, _, _ = map(texts.add, ["Kars", "Rize", "Van"])
    page.set_viewport_size({"width": 320, "height": 500})
    page.goto(f"http://{serve(model)}/")
    listed = page.locator("#own-list span")
    expect(listed).to_have_text(["Kars", "Rize", "Van"])
    texts.remove(kars)
    page.get_by_label("Kaldır: Kars").click()
    expect(page.locator("#error")).to_have_text("Bu metin zaten kaldırılmış.")
    expect(page.locator("#error")).to_be_in_viewport(ratio=1)
    expect(page.locator("h1")).not_to_be_in_viewport()
    expect(listed).to_have_text(["Rize", "Van"])
    page.get_by_label("Kaldır: Van").click()
    expect(listed).to_have_text(["Rize"])
    texts.add("Bolu")
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(listed).to_have_text(["Rize", "Bolu"])


def test_what_is_typed_while_add_works_stays(serve, page, model, monkeypatch):
    typed = threading.Event()
    monkeypatch.setattr(shelf, "check_new_text", lambda *_: typed.wait(120))
    page.goto(f"http://{serve(model)}/")
    box = page.locator("#own-text")
    box.fill("Kars")
    page.click("#add")
    expect(page.locator("#add")).to_be_disabled()
    box.press("End")
    page.keyboard.type("Ri")
    typed.set()
    expect(page.locator("#own-list span")).to_have_text(["Kars"])
    page.keyboard.type("ze")
    expect(box).to_have_value("Rize")


def test_after_a_restart_during_training_one_can_train_again(serve, page, tmp_path, monkeypatch):
    monkeypatch.setattr(TrainingJob, "_watch", lambda *_: None)  # a training that never ends
    for number in range(10):
        write_audio(tmp_path / f"voice/me/{number}.wav", said("kar"))
        write(tmp_path / f"voice/me/{number}.txt", f"kar {number}")
    page.goto(f"http://{(address := serve())}/#voice")
    train, note = page.locator("#train"), page.locator("#train-state")
    train.click()
    expect(note).to_contain_text("Eğitiliyor")
    serve.stop()
    expect(note).to_contain_text("Sunucuya ulaşılamıyor")
    restart(serve, address)
    expect(note).to_contain_text("eğitim yarıda kaldı")
    train.click()
    expect(note).to_contain_text("Eğitiliyor")


def test_skip_listen_keep_redo_and_the_list_of_takes(serve, page, speak, own_cache, tmp_path):
    page.goto(f"http://{serve(pause=0.3)}/#voice")
    prompt, folder = page.locator("#prompt"), tmp_path / "voice/me"
    expect(page.locator("#recorded")).to_contain_text("0 kayıt")

    def moving_on(button):
        """Gives the prompt that was shown before."""
        shown = prompt.inner_text()
        page.click(button)
        expect(prompt).not_to_have_text(shown)
        return shown

    def read_too_loudly():
        with page.expect_websocket(timeout=WAIT_MILLISECONDS):
            page.click("#record")
        speak((said(prompt.inner_text(), before=0.8) * 9).clip(-1, 1))
        expect(page.locator("#problems")).to_contain_text("kırpılmış")
        expect(page.locator("#skip")).to_be_enabled()

    def played(button):
        before = page.evaluate("take.src")
        with page.expect_request("**/page/recording") as asked:
            page.click(button)
        page.wait_for_function("old => take.src !== old && take.currentTime > 0", arg=before)
        return asked.value.post_data_json["prompt"]

    assert moving_on("#skip") == (folder / ".skipped").read_text("utf-8").strip()
    read_too_loudly()
    assert played("#listen") == prompt.inner_text()
    first = moving_on("#keep")
    read_too_loudly()
    second = moving_on("#keep")
    expect(page.locator("#takes option")).to_have_text([second, first])
    page.select_option("#takes", first)
    assert played("#play") == first

    old = (folder / "0002.wav").stat().st_ino
    moving_on("#redo")
    expect(prompt).to_have_text(second)
    read_too_loudly()
    moving_on("#keep")
    expect(page.locator("#recorded")).to_contain_text("2 kayıt")
    assert (folder / "0002.wav").stat().st_ino != old
