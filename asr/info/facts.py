"""The facts about a model of any kind."""

from pathlib import Path
from typing import Any, NamedTuple

from asr.acoustic.positions import has_positions, plain_phones
from asr.acoustic.topology import PAUSES
from asr.baselines.engine import WordModel
from asr.language.subwords import continues_word
from asr.model.file import model_file, read_model
from asr.model.model import Model
from asr.recognizer import model_of


class Description(NamedTuple):
    """A model, its sorted vocabulary, and the `facts` that ``docs/formats.md`` lists."""

    model: Model | WordModel
    words: list[str]
    facts: dict[str, Any]


def describe(path: Path) -> Description:
    """Load a model as transcribing would, so that a damaged one is refused here too."""
    header, model = read_model(path, lambda header, members: (header, model_of(header, members)))
    if isinstance(model, Model):
        words, own = sorted(model.lm.vocabulary), _hmm_facts(model)
    else:
        settings = model.system.settings.model_dump(mode="json")
        words, own = sorted(set(model.system.words)), {"settings": settings}
    pieces = sum(map(continues_word, words))
    facts = {
        "format_version": header["format_version"],
        "kind": header["kind"],
        "bytes": model_file(path).stat().st_size,
        "language": model.lexicon.language.name,
        "words": len(words) - pieces,
        "word_pieces": pieces,
        **own,
        "training": dict(model.training),
    }
    return Description(model, words, facts)


def _hmm_facts(model: Model) -> dict[str, Any]:
    acoustic = model.acoustic
    return {
        "dictionary_words": len(model.lexicon.entries),
        "spellings": len(model.style.spellings),
        "ngrams": model.lm.sizes,
        "phones": plain_phones(acoustic.phones[len(PAUSES) :]),
        "word_positions": has_positions(acoustic.phones),
        "lda": "projection.npy" in model.front_end.to_members(),
        "encoder": model.front_end.header().get("encoder", {}).get("name"),
        "speaker_adaptive": acoustic.adaptive is not None,
        "triphones": bool(acoustic.tying.depends_on_context.any()),
        "cross_word": acoustic.tying.cross_word,
        "states": acoustic.mixtures.states,
        "gaussians": len(acoustic.mixtures.weights),
        "dimensions": model.front_end.dimensions,
        "settings": {**model.front_end.header(), "search": model.search.model_dump(mode="json")},
    }
