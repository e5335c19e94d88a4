"""Models and texts by their IDs: through restarts, kills, damage, and beside another server."""

import itertools
import json
import os
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import httpx
import pytest

from asr.corpus.layouts import read_corpus
from asr.enrollment import data_folder
from asr.enrollment.data_folder import Texts, TrainedModels
from asr.enrollment.domain import Domain
from asr.errors import AsrError
from asr.model.model import Model
from asr.server.access import Limits
from asr.server.page_state import PageState
from asr.server.shelf import ModelShelf
from asr.writing.style import Style
from tests.support import said, write

ROOT = Path(__file__).parents[2]
RELEASED = ROOT / "tests/stored/a8ce66a/data"
RELEASED_TEXTS = json.loads((RELEASED / ".texts.json").read_bytes())


class Killed(BaseException):
    pass


@pytest.fixture
def data(tmp_path):
    return tmp_path / "voice"


@pytest.fixture
def start(data):
    return lambda named=None, fallback=None: ModelShelf(data, named, fallback, None)


@pytest.fixture
def marked(model, tmp_path):
    """The bytes of a model that `mark_of` tells from others. Its format is one that is mapped."""

    def make(mark):
        style = Style({"zonguldak": "Zonguldak"})
        replace(Model.load(model), training={"mark": mark}, style=style).save(tmp_path / "marked")
        return (tmp_path / "marked").read_bytes()

    return make


@pytest.fixture
def kill_at(monkeypatch):
    """Stops the program just before its write or deletion of this number."""

    def arm(number):
        monkeypatch.undo()
        count = itertools.count()
        for name in ("write_bytes", "write_text", "_delete"):

            def act(*arguments, real=getattr(data_folder, name)):  # noqa: B008
                if next(count) == number:
                    raise Killed
                real(*arguments)

            monkeypatch.setattr(data_folder, name, act)

    return arm


def mark_of(shelf):
    return shelf.served.loaded.model.training.get("mark")


def notices(shelf):
    return [each["notice"] for each in shelf.notices]


def contents(data):
    return [path.read_bytes() for path in TrainedModels(data).files().values()]


def heard(shelf, text):
    return shelf.served.recognizer.transcribe(said(text), sample_rate=16000).text


def test_no_model_is_overwritten_and_the_documented_names_have_the_newest(data):
    keys = [TrainedModels(data).add(each) for each in (b"one", b"two", b"one", b"three")]
    assert list(TrainedModels(data).files()) == keys[::-1]
    assert contents(data) == [b"three", b"one", b"two", b"one"]
    assert [(data / x).read_bytes() for x in ("model", "model.previous")] == [b"three", b"one"]


def test_a_model_that_the_user_wrote_to_the_documented_name_is_kept(data):
    TrainedModels(data).add(b"one")
    os.utime(write(data / "model", "mine"), (0, 0))
    assert contents(data) == [b"mine", b"one"]
    TrainedModels(data).add(b"two")
    assert contents(data) == [b"two", b"mine", b"one"]


@pytest.mark.parametrize("step", range(5))
def test_a_kill_while_a_model_is_added_loses_none(data, kill_at, step):
    write(data / "model", "two")
    write(data / "model.previous", "one")
    kill_at(step)
    with pytest.raises(Killed):
        TrainedModels(data).add(b"three")
    TrainedModels(data).migrate()
    assert contents(data) == [b"three"] * (step == 4) + [b"two", b"one"]
    assert (data / "model").read_bytes() == contents(data)[0]


@pytest.mark.parametrize("step", range(3))
def test_a_kill_while_texts_are_migrated_loses_and_doubles_none(data, kill_at, step):
    shutil.copytree(RELEASED, data)
    before = Texts(data).read()
    kill_at(step)
    with pytest.raises(Killed):
        Texts(data).migrate()
    assert Texts(data).read() == before and list(before.values()) == RELEASED_TEXTS
    Texts(data).remove(next(iter(before)))
    assert list(Texts(data).read().values()) == RELEASED_TEXTS[1:]


def test_servers_that_migrate_at_once_agree(data):
    shutil.copytree(RELEASED, data)
    before = list(TrainedModels(data).files()), contents(data), Texts(data).read()
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda kind: kind(data).migrate(), [Texts, TrainedModels] * 8))
    assert (list(TrainedModels(data).files()), contents(data), Texts(data).read()) == before
    assert sorted(x.stem for x in (data / "models").iterdir()) == sorted(before[0])
    assert before[1] == [(RELEASED / name).read_bytes() for name in ("model", "model.previous")]


def test_the_first_releases_folder_opens_and_stays_a_corpus(start, data):
    shutil.copytree(ROOT / "tests/stored/v1/corpus", data)
    shutil.copy(ROOT / "tests/stored/v1/triphone.model", data / "model")
    utterances = read_corpus(data).utterances
    shelf = start()
    shelf.add_text("me/0001.wav yağmur")
    shelf.choose("own")
    assert shelf.served.loaded.path.parent == data / "models" and not shelf.notices
    assert read_corpus(data).utterances == utterances


def test_a_read_only_folder_is_served(start, data, monkeypatch):
    def refuse(path, *_):
        raise AsrError(f"{path} cannot be written.", code="cannot_write")

    shutil.copytree(RELEASED, data)
    for name in ("write_bytes", "write_text", "_delete"):  # permissions would not stop root
        monkeypatch.setattr(data_folder, name, refuse)
    shelf = start()
    shelf.choose("previous")
    assert shelf.served.loaded.path == data / "model.previous"
    assert notices(shelf) == ["notMigrated", "notStored"]
    served = shelf.served
    for change, argument in (shelf.add_text, "Van"), (shelf.remove_text, "0"):
        with pytest.raises(AsrError, match="cannot be written"):
            change(argument)
    assert shelf.served is served and list(shelf.texts.values()) == RELEASED_TEXTS


def test_the_choice_outlasts_a_restart_unless_a_model_is_named(start, data, marked, model):
    assert start().served is None and start(fallback=model).choices["given"]
    first, _, _ = (TrainedModels(data).add(marked(mark)) for mark in (1, 2, 3))
    shelf = start(fallback=model)
    assert mark_of(shelf) == 3
    shelf.choose(first)
    assert mark_of(start(fallback=model)) == 1
    assert start(data / "model").choices == {"builtIn": False, "own": True, "previous": False}
    assert mark_of(start()) == 1
    start(model).choose("given")
    assert start().served.loaded.path == model


@pytest.mark.parametrize(("errors", "served"), [(None, 1), (3, 1), (2, 2)])
def test_a_new_model_is_served_after_a_restart_only_if_it_won(
    start, data, marked, tmp_path, monkeypatch, errors, served
):
    (tmp_path / "given").write_bytes(marked(1))
    state = PageState(tmp_path / "given", data, Domain(), pause=0.8, limits=Limits())
    state.prepare()
    monkeypatch.setattr(state.training, "start", lambda _: None)
    state.train()
    outcome = {"model": TrainedModels(data).add(marked(2)), "unaligned": [], "heard_before": False}
    if errors is not None:  # or else the server was killed before it heard of the outcome
        state._trained(outcome | {"errors": errors, "errors_before": 2})
    assert mark_of(state.models) == mark_of(start()) == served


@pytest.mark.parametrize("damage", [lambda path: path.write_bytes(b"PK"), Path.unlink])
def test_a_chosen_model_that_is_damaged_or_gone_is_passed_over(start, data, marked, damage):
    first, second, _ = (TrainedModels(data).add(marked(mark)) for mark in (1, 2, 3))
    start().choose(first)
    damage(data / f"models/{first}.model")
    shelf = start()
    assert mark_of(shelf) == 3 and first in shelf.notices[0]["message"]
    with pytest.raises(AsrError):
        shelf.choose(first)
    shelf.choose(second)
    assert mark_of(shelf) == 2 and not shelf.notices


def test_with_every_file_damaged_the_server_starts_and_texts_can_be_removed(start, data):
    key = Texts(data).add("Kars")
    for name in ("model", "model.previous", ".choice.json", ".texts.json"):
        write(data / name, f"[{name}")
    shelf = start(data / "model")
    assert shelf.served is None and notices(shelf) == ["notMigrated", "fellBack"]
    shelf.remove_text(key)
    assert shelf.texts == {} and (data / ".texts.json").read_text() == "[.texts.json"
    with pytest.raises(AsrError, match="no model at"):
        start(data / "mistyped")


def test_the_model_in_use_is_held_whatever_is_written_over_its_file(start, marked, tmp_path):
    (path := tmp_path / "given").write_bytes(marked(1))
    shelf = start(path)
    path.write_bytes(marked(2))
    shelf.add_text("Kars")
    path.write_bytes(b"")
    assert mark_of(shelf) == 1 and heard(shelf, "yarın kars sisli") == "yarın kars sisli"
    shelf.remove_text(*shelf.texts)
    assert "kars" not in heard(shelf, "yarın kars sisli")


def test_a_model_that_takes_no_texts_is_served_without_them(start, data):
    key = Texts(data).add("Kars")
    shelf = start(ROOT / "tests/stored/v1/dtw-mfcc.model")
    assert notices(shelf) == ["withoutTexts"]
    with pytest.raises(AsrError, match="takes no texts"):
        shelf.add_text("Van")
    shelf.remove_text(key)
    assert not shelf.texts and not shelf.notices


def test_two_servers_see_each_others_texts_and_remove_the_right_one(serve, model):
    one, other = (
        httpx.Client(base_url=f"http://{serve(model)}/page", trust_env=False, timeout=120)
        for _ in range(2)
    )
    with one, other:
        (kars,) = one.post("/texts", content="Kars").json()["textIds"]
        assert other.post("/texts", content="Rize").json()["texts"] == ["Kars", "Rize"]
        assert one.get("/status").json()["model"] == other.get("/status").json()["model"]
        assert one.post(f"/texts/{kars}/remove").json()["texts"] == ["Rize"]
        for key in (kars, "7", "..%5C.choice"):
            assert other.post(f"/texts/{key}/remove").json()["error"]["error_code"] == "text_gone"
        assert other.get("/status").json()["texts"] == ["Rize"]


@pytest.mark.parametrize("odd", "\u2028\u2029\x85\x0c\x1a\0\ufeff\r")
def test_any_text_comes_back_after_a_restart(start, data, model, odd):
    text = f"Kars{odd}Van"
    write(data / ".texts.json", json.dumps([text], ensure_ascii=False))
    start(model).add_text(text)
    shelf = start(model)
    assert list(shelf.texts.values()) == [text, text] and not shelf.notices


@pytest.mark.parametrize("text", ["Støre", "привет", "Привет, мир. Как дела у вас?", "<s>", "…"])
def test_a_text_that_cannot_be_said_gets_no_advice_for_the_command_line(start, model, text):
    shelf = start(model)
    try:
        shelf.add_text(text)
    except AsrError as error:
        assert error.code == "no_words" and "--" not in str(error)
    assert heard(shelf, "pazar muş açık") == "pazar muş açık"


def test_make_dictate_names_a_model_only_if_the_user_does():
    def command(*arguments):
        make = ["make", "--dry-run", "dictate", *arguments]
        return subprocess.check_output(make, cwd=ROOT, text=True).partition("asr serve")[2].split()

    assert command()[:2] == ["--fallback", "tr-weather"] and command("MODEL=tr")[0] == '"tr"'
