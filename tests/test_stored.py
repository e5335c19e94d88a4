"""What a release wrote must open in every later one. Never regenerate the files in stored/.

The models were trained on three words of synthetic speech, and the corpus is those words as
``asr record`` keeps them. A new format version gets a new folder. What else a release was the first
to store is in a folder named for its commit. The page's draft is tested in tests/page.
"""

import json
import shutil
from pathlib import Path

import httpx
import pytest

import asr
from asr.baselines import SYSTEMS
from asr.corpus.layouts import read_corpus
from asr.enrollment.domain import Domain
from asr.enrollment.session import RecordingSession
from asr.experiment.recipe import load_recipe
from asr.experiment.runs.reading import read_run
from asr.formats.archive import read_archive
from asr.model.file import FORMAT_VERSION
from asr.model.model import KIND
from tests.experiment.made_up import write_study
from tests.support import write

STORED = Path(__file__).with_name("stored")
MODELS = sorted(STORED.glob("*/*.model"))
FOLDERS = [STORED / f"v{version}" for version in range(1, FORMAT_VERSION + 1)]
SECOND_RELEASE = STORED / "a8ce66a"

every_version = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_model_still_hears_its_word(path, hub):
    if encoder := read_archive(path)["model.json"].get("encoder"):
        hub(encoder["name"])
    assert asr.Recognizer.load(path).transcribe(path.with_name("yagmur.flac")).text == "yağmur"


def headers(folder):
    return [read_archive(path)["model.json"] for path in folder.glob("*.model")]


@every_version
def test_every_format_version_has_its_stored_models(folder):
    assert {f"v{each['format_version']}" for each in headers(folder)} == {folder.name}


def test_every_kind_of_model_is_stored():
    assert {each["kind"] for folder in FOLDERS for each in headers(folder)} == {KIND, *SYSTEMS}


def test_a_stored_corpus_is_still_read_and_heard(cli):
    folder = FOLDERS[0]
    corpus = folder / "corpus"
    read = [(each.speaker, each.text) for each in read_corpus(corpus).utterances]
    assert read == [("me", "Yağmur."), ("me", "Kar."), ("me", "Çığ.")]
    checked = json.loads(cli("check", corpus, "--json").out)
    assert (checked["words"], checked["faults"]) == (3, [])
    recognizer = asr.Recognizer.load(folder / "triphone.model", lm=corpus / "lm.arpa")
    assert [each.text for each in recognizer.transcribe_all(corpus)] == ["yağmur", "kar", "çığ"]


def test_recording_resumes_in_a_stored_corpus(tmp_path):
    folder = FOLDERS[0]
    corpus = shutil.copytree(folder / "corpus", tmp_path / "corpus")
    session = RecordingSession(corpus, Domain(folder / "prompts.txt"))
    assert (session.progress.recordings, session.previous, session.next_prompt()) == (
        3,
        "Çığ.",
        None,
    )
    more = write(tmp_path / "more.txt", (folder / "prompts.txt").read_text("utf-8") + "Dolu.\n")
    assert RecordingSession(corpus, Domain(more)).next_prompt() == "Dolu."
    (corpus / "me/.skipped").unlink()
    assert RecordingSession(corpus, Domain(folder / "prompts.txt")).next_prompt() == "Sis."


def test_a_stored_recipe_still_means_the_same():
    folder = FOLDERS[0]
    recipes = load_recipe(str(folder / "recipe.yaml"), {})
    points = [
        (each.settings.decode.language_model, each.settings.features.remove_dc) for each in recipes
    ]
    assert points == [("unseen", False), ("unseen", True), ("closed", False), ("closed", True)]
    last = recipes[-1]
    assert last.published() == {"sentence_accuracy": 1.0, "correct": 2.0, "accuracy": 3.0}
    assert last.find(last.settings.lm_text[0]) == folder / "prompts.txt"


@pytest.mark.parametrize("name", ["run", "compare"])
def test_stored_results_keep_their_utterances_and_settings(cli, tmp_path, name):
    folder = SECOND_RELEASE / name
    stored = json.loads((folder / "results.json").read_text("utf-8"))
    rows = read_run(folder).rows
    assert len(rows) == len(stored)
    for row, written in zip(rows, stored, strict=True):
        assert row.kept == written.get("kept")
        assert row.reference_digest == written["reference_digest"]
        assert list(map(list, row.utterances)) == written["utterances"]
        assert row.recipe == written["recipe"]
    again = shutil.copytree(folder, tmp_path / "again")
    done = cli("runs", folder, again, "--out", tmp_path / "runs.html")
    assert done.status == 0 and "same WER" in done.out


def test_a_new_run_is_paired_with_stored_results_of_the_same_references(cli, tmp_path):
    said = {
        "m1-test000000": "pazar izmir sisli",
        "m1-test000001": "pazar izmir yağmurlu",
        "m1-test000002": "yarın izmir karlı",
    }
    new = write_study(tmp_path / "new", said, {"triphone": {}}, audio_mb=0)
    done = cli("runs", SECOND_RELEASE / "run", new, "--out", tmp_path / "runs.html")
    assert "same WER" in done.out


def test_the_pages_data_folder_is_served_with_its_models_texts_and_takes(serve, tmp_path):
    data = shutil.copytree(SECOND_RELEASE / "data", tmp_path / "voice")
    take = {"file": (data / "me/0001.wav").read_bytes()}
    with httpx.Client(base_url=f"http://{serve()}", trust_env=False, timeout=120) as client:
        status = client.get("/page/status").json()
        assert status["choices"] == {"builtIn": False, "own": True, "previous": False}
        assert status["texts"] == ["Karagöllü", "Yarın Karagöllü'de kar var.\nÇığ düşebilir."]
        assert "karagöllüde" in status["model"]["sample"]
        for key in ("own", "previous"):
            assert client.post(f"/page/models/{key}").json()["choices"][key]
            heard = client.post("/v1/audio/transcriptions", files=take).json()["text"]
            assert heard.removesuffix(".") == "Yağmur"  # the texts teach it their full stops
    session = RecordingSession(data, Domain(SECOND_RELEASE / "prompts.txt"))
    assert list(session.recordings) == ["Yağmur."]
