"""Whisper's decoder against transformers; its key-value cache; what it needs to be converted."""

import logging
import shutil

import numpy as np
import pytest

from asr.errors import AsrError
from asr.whisper import store
from asr.whisper.checkpoint import TOKENIZER_FILE, find_checkpoint
from asr.whisper.store import load_decoder, load_encoder, specify_encoder
from asr.whisper.vocabulary import END
from tests.support import write
from tests.whisper.whisper_reference import DECODER_REFERENCE, SENTENCE, frames

NAME = "openai/whisper-tiny"


@pytest.fixture(scope="module")
def decoder(hub, tmp_path_factory):
    hub(NAME)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ASR_CACHE", str(tmp_path_factory.mktemp("cache")))
        return load_decoder(specify_encoder(NAME))


def prefixes(tokens):
    return [tokens[:end] for end in range(len(tokens) + 1)]


@pytest.mark.parametrize("one_at_a_time", [True, False])
def test_its_logits_are_those_of_transformers(decoder, one_at_a_time):
    """Ours are normalised over fewer tokens, so each row differs by a constant."""
    tree, reference = decoder.listen(frames()), np.load(DECODER_REFERENCE)
    wanted = prefixes(tree.tokens(SENTENCE))
    for each in wanted if one_at_a_time else [()]:
        tree.log_probabilities([each])
    numbers = {text: number for number, text in enumerate(tree.texts)} | {"<|endoftext|>": END}
    rows = zip(tree.log_probabilities(wanted), reference["logits"], reference["texts"], strict=True)
    errors, spreads = [], []
    for ours, logits, texts in rows:
        pairs = [(ours[numbers[x]], y) for x, y in zip(texts, logits, strict=True) if x in numbers]
        ours, theirs = np.transpose(pairs) - np.mean(pairs, axis=0)[:, None]
        errors += list(ours - theirs)
        spreads += list(theirs)
    assert len(errors) > 500 and np.std(errors) < 0.2 < np.std(spreads) / 4


def test_sentences_in_one_batch_do_not_see_each_other(decoder):
    sentences = [
        decoder.vocabulary.tokens(x) for x in (" Bugün hava güzel.", " Bugün okul yok mu?")
    ]
    together, alone = (decoder.listen(frames()[:300]) for _ in range(2))
    for tree in together, alone:
        tree.log_probabilities([()])
    for sentence, row in zip(sentences, together.log_probabilities(sentences), strict=True):
        assert np.abs(row - alone.log_probabilities([sentence])[0]).mean() < 0.3


def test_a_cache_that_has_dropped_and_reused_rows_gives_what_a_new_one_does(decoder):
    tokens = decoder.vocabulary.tokens(" Bugün hava çok güzel, yarın da yağmur yok.")
    used, new = (decoder.listen(frames()[:300]) for _ in range(2))
    for prefix in prefixes(tokens):
        used.log_probabilities([prefix])
        used.log_probabilities([(*prefix, 50), (*prefix, 60, 70)])
    one_at_a_time = [new.log_probabilities([each])[0] for each in prefixes(tokens)]
    np.testing.assert_allclose(used.log_probabilities([tokens])[0], one_at_a_time[-1], atol=0.5)
    sentence = (*tokens, END)
    expected = [row[token] for row, token in zip(one_at_a_time, sentence, strict=True)]
    used.log_probabilities([()])
    used._run = None  # a token's score outlasts its row of the cache
    np.testing.assert_allclose(used.scores(sentence), expected, atol=0.5)


def test_it_can_spell_any_turkish_word_and_no_digit(decoder):
    vocabulary = decoder.vocabulary
    for text in SENTENCE, " Yağmurluğunuzla hâlâ Washington photography":
        assert "".join(vocabulary.texts[each] for each in vocabulary.tokens(text)) == text
    assert not any(letter.isdigit() for text in vocabulary.texts for letter in text)


def test_an_install_with_only_the_converted_encoder_fetches_the_rest_and_says_so(
    hub, own_cache, tmp_path, monkeypatch, caplog
):
    weights, tokenizer = hub(NAME), find_checkpoint(NAME, TOKENIZER_FILE)
    spec = specify_encoder(NAME)
    load_encoder(spec)
    caplog.set_level(logging.INFO, "asr")
    with monkeypatch.context() as patch:
        patch.setattr("huggingface_hub.try_to_load_from_cache", lambda *_, revision: None)
        files = {each.name: each for each in (weights, tokenizer)}
        patch.setattr("huggingface_hub.hf_hub_download", lambda _, file, revision: files[file])
        texts = load_decoder(spec).vocabulary.texts
    assert all(f"Downloading {file} of {NAME}" in caplog.text for file in files)
    store._load_decoder.cache_clear()
    monkeypatch.setenv("ASR_ENCODER", str(tmp_path / "gone"))
    assert load_decoder(spec).vocabulary.texts == texts


def test_what_the_second_pass_lacks_is_named(hub, toy_encoder, own_cache, tmp_path):
    folder = tmp_path / "tiny"
    folder.mkdir()
    shutil.copy(hub(NAME), folder)
    for spec, message in [
        (specify_encoder(str(toy_encoder)), "has no decoder"),
        (specify_encoder(NAME, [2, 3]), "last layer, 4, and this model stops at 3"),
        (specify_encoder(str(folder)), "with a tokenizer.json"),
    ]:
        with pytest.raises(AsrError, match=message):
            load_decoder(spec)
    write(folder / TOKENIZER_FILE, "{}")
    with pytest.raises(AsrError, match="is not Whisper's tokenizer"):
        load_decoder(spec)
