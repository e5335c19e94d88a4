"""Words the facts about a model. Any key of `training` may be absent, or be unknown here."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

_MARGIN, _WIDTH = 17, 100
_ORDERS = {1: "unigram", 2: "bigram", 3: "trigram"}
_WORDED = {
    *("utterances", "speakers", "hours", "synthetic", "closed_language_model"),
    *("imported", "adaptations", "toolkit_version", "settings"),
}


def format_summary(facts: Mapping[str, Any]) -> str:
    """A line for each fact, and then the settings."""
    training, settings = facts["training"], facts["settings"]
    is_hmm = "states" in facts
    sections = [[*_model_rows(facts), *_training_rows(training, facts.get("encoder"))]]
    sections.append(_settings_rows(settings if is_hmm else {"settings": settings}))
    # Tuning changes the search after training, so the model's own groups are the true ones.
    used = training.get("settings", {})
    sections[-1] += _settings_rows({name: used[name] for name in used if name not in settings})
    return "\n\n".join("\n".join(_row(*each) for each in rows) for rows in sections)


def count_of(number: object, noun: str) -> str:
    """``1 word``, ``2 words``."""
    return f"{number} {noun}{'s' * (number != 1)}"


def _row(label: str, text: str) -> str:
    return textwrap.fill(
        text or "none",
        _WIDTH,
        initial_indent=f"{label}: ".ljust(_MARGIN),
        subsequent_indent=" " * _MARGIN,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _model_rows(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    size, words = facts["bytes"], count_of(facts["words"], "word")
    amount = f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{size / 1e3:.0f} kB"
    yield "File", f"{amount}, format version {facts['format_version']}"
    yield "Language", facts["language"]
    if "states" not in facts:
        yield "System", f"{facts['kind']}, for isolated words"
        yield "Vocabulary", words
        return
    named = {"word_positions": "word positions", "lda": "LDA", "speaker_adaptive": "fMLLR"}
    triphones = "tied triphone HMMs" if facts["cross_word"] else "tied word-internal triphone HMMs"
    kind = triphones if facts["triphones"] else "monophone HMMs"
    if facts["encoder"]:
        kind += f", a hybrid on the encoder of {facts['encoder']}"
    yield "System", ", ".join([kind, *(name for key, name in named.items() if facts[key])])
    gaussians = f"{facts['gaussians']} Gaussians of {facts['dimensions']} dimensions"
    yield "Size", f"{facts['states']} states, {gaussians}"
    yield "Phones", f"{len(facts['phones'])} and the pauses: {' '.join(facts['phones'])}"
    if facts["word_pieces"]:
        words += f" and {count_of(facts['word_pieces'], 'piece')} of words"
    yield "Vocabulary", f"{words}; the dictionary has {facts['dictionary_words']}"
    names = [_ORDERS.get(n + 1, f"{n + 1}-gram") for n in range(len(facts["ngrams"]))]
    text = ", ".join(map(count_of, facts["ngrams"], names))
    if facts["training"].get("closed_language_model"):
        text += ". Closed: its text includes the test sentences"
    yield "Language model", text
    if facts["spellings"]:
        yield "Writing", count_of(facts["spellings"], "spelling") + " from its texts"


def _training_rows(training: Mapping[str, Any], encoder: str | None) -> Iterator[tuple[str, str]]:
    if "imported" in training:
        yield "Imported from", str(training["imported"])
    yield "Trained on", _amount_of_speech(training) or "not recorded"
    for each in training.get("adaptations", []):
        method = {"both": "mllr, then map"}.get(str(each.get("method")), each.get("method"))
        amount = _amount_of_speech(each) or "not recorded"
        yield "Adapted on", amount + f" ({method})" * bool(method)
    if training.get("synthetic") and encoder:
        yield "Speech", "synthetic only; what it knows of people's voices is the encoder's"
    elif training.get("synthetic"):
        yield "Speech", "synthetic only, so the model will not understand people"
    if "toolkit_version" in training:
        yield "Trained by", f"release {training['toolkit_version']}"
    if others := {key: value for key, value in training.items() if key not in _WORDED}:
        yield "Also recorded", _pairs(others)


def _amount_of_speech(about: Mapping[str, Any]) -> str:
    counts = {"utterance": about.get("utterances"), "speaker": about.get("speakers")}
    parts = [count_of(count, noun) for noun, count in counts.items() if count]
    if isinstance(hours := about.get("hours"), int | float):
        parts.append(f"{hours:.1f} hours" if hours >= 2 else f"{60 * hours:.1f} minutes")
    return ", ".join(parts)


def _settings_rows(groups: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [
        (name, _pairs(group) if isinstance(group, Mapping) else _value(group))
        for name, group in groups.items()
    ]


def _pairs(values: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={_value(value)}" for key, value in values.items())


def _value(value: Any) -> str:
    """As ``--set`` takes it."""
    if isinstance(value, str):
        return value
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
