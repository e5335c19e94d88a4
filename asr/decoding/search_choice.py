"""Chooses the search's weights and beam from the language model in use.

A model's own settings suit the n-gram that it was tuned with. That one knows the subject, and is
trusted more than a general n-gram or a word loop should be. `docs/language-models.md` has the rules
and the speech on which they were chosen.
"""

from collections.abc import Mapping
from dataclasses import replace
from math import sqrt
from typing import Any

from asr.language.subwords import continues_word
from asr.lm.ngram import NGram
from asr.model.model import Model
from asr.runtime.options import Options, merged
from asr.search.grammar import is_large
from asr.search.settings import SearchSettings

_TUNED_FOR_SUBJECT = "tuned_for_subject"  # in `Model.training`, once its n-gram is general
_GENERAL_VOCABULARY = 25_000
_GENERAL_HYBRID_WEIGHT = 7.0  # at most
_GENERAL_GMM_WEIGHT = 15.0

_BEAM_A_WEIGHT = 13.0  # the LM log probability that the beam spans
_LEAST_BEAM = 95.0
_LARGE_MAX_TOKENS = 6000
_LARGE_GMM_MIN_TOKENS = 500  # its scores are more sharply peaked than a hybrid's
_SMALL_VOCABULARY = 5000
_TOKENS_A_ROOT_WORD = 5  # times the square root of the vocabulary


class _Adjustable(Options):
    """The settings that can still be changed once a model is trained."""

    search: SearchSettings


def search_for_other_words(model: Model) -> SearchSettings:
    """The model's settings, with a beam that tuning narrowed for its n-gram put back."""
    default = SearchSettings().model_dump(include={"beam", "min_tokens"})
    if not default.items() <= _before_tuning(model).items():
        return model.search
    tuned = model.search.model_dump()
    return model.search.changed({key: max(default[key], tuned[key]) for key in default})


def with_ngram(model: Model, lm: NGram) -> Model:
    """The model with `lm` in place of its own n-gram. Its weights stay, for loops and the like."""
    training = dict(model.training)
    if is_general(lm) and not is_general(model.lm):
        training[_TUNED_FOR_SUBJECT] = True
    return replace(model, lm=lm, search=search_for_other_words(model), training=training)


def search_for_ngram(model: Model, lm: NGram | None, given: Mapping[str, Any]) -> SearchSettings:
    """For `lm`, or else the model's own n-gram, with what the user has `given`."""
    model = with_ngram(model, lm) if lm else model
    chosen = model.search
    is_newly_general = model.training.get(_TUNED_FOR_SUBJECT) and is_general(model.lm)
    if is_newly_general:
        most = _GENERAL_HYBRID_WEIGHT if model.front_end.is_pretrained else _GENERAL_GMM_WEIGHT
        weight = min(chosen.language_weight, most)
        # A garbage model that is cheap enough to catch other subjects would reject right words.
        general = {"language_weight": weight, "insertion_penalty": 0.0, "garbage_cost": None}
        chosen = chosen.changed(general)
    if is_looked_up := is_large(model.lm):
        chosen = chosen.changed({"max_tokens": min(chosen.max_tokens, _LARGE_MAX_TOKENS)})
    asked = overridden(chosen, given)
    if is_looked_up or is_newly_general:
        chosen = chosen.changed({"beam": max(_BEAM_A_WEIGHT * asked.language_weight, _LEAST_BEAM)})
    # The beam that a vocabulary needs varies by a factor of two or more with the acoustic model and
    # the speech. The number of tokens varies less.
    tokens = 0
    if is_looked_up and not model.front_end.is_pretrained:
        tokens = _LARGE_GMM_MIN_TOKENS
    elif not is_looked_up and lm and len(lm.words) > _SMALL_VOCABULARY:
        tokens = round(_TOKENS_A_ROOT_WORD * sqrt(len(lm.words)))
    is_narrowed = "beam" in _keys_of(given) and asked.beam < chosen.beam
    if not is_narrowed:
        least = max(min(tokens, asked.max_tokens // 2), chosen.min_tokens)
        chosen = chosen.changed({"min_tokens": least})
    return overridden(chosen, given)


def search_for_loop(model: Model, given: Mapping[str, Any]) -> SearchSettings:
    """A loop takes `loop_weight`. Without one, a weight that tuning raised for an n-gram is put
    back, with its penalty. A `language_weight` that is `given` alone goes before both."""
    stored = search_for_other_words(model)
    untuned = stored.changed(_before_tuning(model))
    was_raised = stored.language_weight > untuned.language_weight
    if was_raised and stored.loop_weight is None and not model.training.get("tuned_for_loop"):
        weights = untuned.model_dump(include={"language_weight", "insertion_penalty"})
        stored = stored.changed(weights)
    search = overridden(stored, given)
    has_own_weight = "language_weight" in _keys_of(given) and "loop_weight" not in _keys_of(given)
    if search.loop_weight is None or has_own_weight:
        return search
    return search.changed({"language_weight": search.loop_weight})


def overridden(search: SearchSettings, given: Mapping[str, Any]) -> SearchSettings:
    """`given` is as in ``{"search.beam": 300}``."""
    return _Adjustable(search=search).changed(given).search


def _keys_of(given: Mapping[str, Any]) -> set[str]:
    return set(merged({}, given).get("search") or ())


def _before_tuning(model: Model) -> dict[str, Any]:
    """The search settings that training was given, if the model records them."""
    match model.training:
        case {"settings": {"search": dict(given)}}:
            return given
    return {}


def is_general(lm: NGram) -> bool:
    """Whether it is meant for any subject, to judge by its syllables or its many words."""
    return len(lm.words) > _GENERAL_VOCABULARY or any(map(continues_word, lm.words))
