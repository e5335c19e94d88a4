"""What a model's language model is made from."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from asr.language.base import Language, Listed
from asr.language.lexicon import Lexicon
from asr.lm.estimate import NGramSettings, estimate_units
from asr.lm.ngram import NGram
from asr.pipeline.training_data import TrainingData
from asr.writing.learning import Learned, learn_style
from asr.writing.style import Style

Sentences = Sequence[Sequence[str]]


@dataclass(frozen=True)
class LmSource:
    """A `given` model, or else the transcripts with more `text` and `words`.

    The search is tuned for `mode`. Sentences in `without` are kept out of the model. `closed` is
    the test set's own text: it is included only for a result that is labelled closed.
    """

    mode: Literal["lm", "loop", "isolated"] = "lm"
    given: NGram | None = None
    text: Sentences = ()
    words: Sequence[str] = ()
    without: Collection[tuple[str, ...]] = ()
    closed: Sentences = ()
    loop_size: int = 0  # the words of the loop that will be decoded with, if that is known
    transcripts: bool = True  # false if the training speech is not about what will be dictated
    written: Sequence[str] = ()  # each sentence of `text`, as it was written
    listed: Sequence[Listed] = ()  # and the entries that `words` came from

    def estimate(
        self,
        sentences: Sentences,
        vocabulary: Sequence[str],
        settings: NGramSettings,
        language: Language,
    ) -> NGram:
        """The language model. It knows all of `vocabulary`, whichever sentences it is given."""
        if self.given is not None:
            return self.given
        kept = [each for each in (*sentences, *self.text) if tuple(each) not in self.without]
        return estimate_units(kept, settings, language, vocabulary=[*vocabulary, *self.words])

    def of_corpus(self, data: TrainingData, omit: Collection[str], more: Sentences = ()) -> NGram:
        """The language model, without the transcripts of the utterances to `omit`."""
        transcribed = data.usable_except(omit) if self.transcripts else []
        texts = [*(each.words for each in transcribed), *more]
        ngram, language = data.settings.ngram, data.lexicon.language
        return self.estimate(texts, self.vocabulary(data), ngram, language)

    def style(self, earlier: Style, transcripts: Sequence[str], lexicon: Lexicon) -> Learned:
        """What the transcripts, text and words teach, but for the sentences that are kept out."""
        lines = [*transcripts, *self.written]
        if self.without:
            lines = [line for line in lines if tuple(lexicon.words(line)) not in self.without]
        return learn_style(earlier, ["\n".join(lines)], self.listed, lexicon)

    def vocabulary(self, data: TrainingData) -> list[str]:
        """The words that the training transcripts add to the language model."""
        transcribed = data.usable_except(data.dev) if self.transcripts else []
        return sorted({word for each in transcribed for word in each.words})


def lexicon_key(lexicon: Lexicon) -> list[Any]:
    """Stands for a lexicon in a cache."""
    return [lexicon.language.name, lexicon.language.options(), lexicon.entries]


def lm_key(lm: NGram) -> list[Any]:
    """Stands for a language model in a cache."""
    return [lm.digest()]
