"""What the page must know to fit an utterance into a text that the server does not see."""

from typing import Any

from asr.decoding.hmm_engine import HmmEngine
from asr.output.transcript import Transcript
from asr.recognizer import Recognizer, engine_of, language_of
from asr.writing.dictation import carry_out
from asr.writing.punctuation import final_mark


def placing(utterance: Transcript, recognizer: Recognizer, *, commands: bool) -> dict[str, Any]:
    """``inner`` has its first word, and each alternative's, as it is written inside a sentence.
    ``mark`` is the final mark, unless it was spoken. ``taken_back`` is as from `carry_out`."""
    engine = engine_of(recognizer)
    spellings = engine.model.style.spellings if isinstance(engine, HmmEngine) else {}
    language = language_of(recognizer)

    def plain(text: str) -> list[str]:
        words = text.split()
        if commands:
            words = [each.text for each in carry_out(words, language)[0]]
        tokens = language.tokens(words, spellings)
        return [each.text for each in tokens if each.text not in language.commands.values()]

    own = plain(utterance.text)
    others = [plain(each.text) for each in utterance.alternatives]
    is_automatic = own and not commands and not final_mark(own[-1])
    return {
        "inner": list(dict.fromkeys(each[0] for each in [own, *others] if each)),
        "quoting": bool(own) and own[0] in language.quoting_words,
        "mark": final_mark(utterance.written) if is_automatic else "",
        "taken_back": carry_out(utterance.text.split(), language)[1] if commands else [],
    }
