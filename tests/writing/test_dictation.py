"""Spoken punctuation and editing."""

import json

import numpy as np
import pytest

from asr.language.tokens import join_tokens
from asr.language.turkish import Turkish
from asr.writing.dictation import Dictation
from tests.support import said, write, write_audio


def dictated(dictation, spoken):
    tokens, undo = dictation.add(spoken.split())
    return join_tokens(tokens), undo


@pytest.mark.parametrize(
    ("spoken", "written"),
    [
        ("kar var nokta ılık mı soru işareti evet ünlem", "Kar var. Ilık mı? Evet!"),
        ("uyarı iki nokta sis virgül pus virgül ankarada don", "Uyarı: sis, pus, Ankara'da don"),
        ("üç virgül beş derece", "3,5 derece"),
        ("izmir yirmi virgül muş on iki nokta", "İzmir 20, Muş 12."),
        ("sis yeni satır pus nokta yeni paragraf kar", "Sis\nPus.\n\nKar"),
        ("sis nokta pus var nokta geri al kar", "Sis. Kar"),
        ("yeni soru geri", "Yeni soru geri"),
    ],
)
def test_one_utterance(spoken, written):
    assert dictated(Dictation(Turkish(), {}), spoken) == (written, 0)


def test_capitals_follow_the_punctuation_across_utterances_and_undoing():
    dictation = Dictation(Turkish(), {})
    spoken = ["sis virgül", "pus nokta", "kar", "geri al geri al dolu", "nokta", "don"]
    written = [("Sis,", 0), ("pus.", 0), ("Kar", 0), ("dolu", 2), (".", 0), ("Don", 0)]
    assert [dictated(dictation, each) for each in spoken] == written


@pytest.mark.parametrize("source", ["lm", "words", "grammar"])
def test_commands_work_with_any_language_model(built_in, corpus, cli, tmp_path, source):
    words = write(tmp_path / "words", "bugün\nankara\nsisli\npazar\nmuş\naçık\n")
    options = {"words": ["--words", words], "grammar": ["--grammar", corpus / "tiny.jsgf"]}
    parts = said("bugün virgül ankara sisli nokta pazar muş açık ünlem"), said("geri al")
    audio = write_audio(tmp_path / "a.wav", np.concatenate(parts))
    done = cli("live", "--input", audio, "--commands", "--format", "json", *options.get(source, []))
    results = [x for x in map(json.loads, done.out.splitlines()) if "text" in x]
    expected = [("Bugün, Ankara sisli. Pazar Muş açık!", None), ("", 1)]
    assert [(each["written"], each.get("undo")) for each in results] == expected
