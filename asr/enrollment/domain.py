"""What the user will dictate: the source of the prompts, and of the language model."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

from asr.errors import AsrError, some
from asr.experiment.recipe import Recipe, load_recipe
from asr.formats.jsgf import read_jsgf
from asr.formats.text import read_lines
from asr.language.lexicon import Lexicon, load_lexicon
from asr.language.word_lists import load_words
from asr.lm.estimate import NGramSettings
from asr.lm.sampling import sample_sentences
from asr.pipeline.lm_source import LmSource
from asr.runtime.progress import log

MOST_WORDS = 40  # in a prompt

_DRAWN_PROMPTS, _DRAWN_TEXT = 4000, 20000
_EASY_WORDS = 14  # one breath


@dataclass(frozen=True)
class Domain:
    """The sentences of `source`, a JSGF grammar or a text; by default, Turkish forecasts."""

    source: Path | None = None
    language: str | None = None
    dictionary: Path | None = None

    @cached_property
    def lexicon(self) -> Lexicon:
        """How the sentences are said."""
        return load_lexicon(self.language, self.dictionary)

    @property
    def ngram(self) -> NGramSettings:
        """How to estimate the language model: as the ``weather`` recipe does."""
        return self._weather.settings.ngram

    @cached_property
    def prompts(self) -> dict[str, list[str]]:
        """The sentences that can be read out, as they are written, each with its words."""
        prompts: dict[tuple[str, ...], str] = {}
        left_out = []
        for text in self._sentences(self._path, _DRAWN_PROMPTS, seed=1):
            words, unreadable = self.lexicon.read(text)
            unknown = unreadable + [word for word in words if not self.lexicon.pronunciations(word)]
            if unknown:
                left_out.append(f"'{text[:30]}' (no reading for '{unknown[0][:40]}')")
            elif len(words) > MOST_WORDS:
                left_out.append(f"'{text[:30]}' (over {MOST_WORDS} words)")
            elif words:
                prompts.setdefault(tuple(words), text)
        if not prompts:
            reasons = some(left_out, most=3) or "it is empty"
            raise AsrError(
                f"{self._path} has no sentence that can be read: {reasons}. "
                "Write one sentence a line, and check --language and --lexicon."
            )
        if self._is_grammar:  # it has no end of others
            prompts = {w: text for w, text in prompts.items() if len(w) <= _EASY_WORDS} or prompts
        elif left_out:
            log.warning("These lines of %s are not prompts: %s", self._path, some(left_out))
        return {text: list(words) for words, text in prompts.items()}

    @cached_property
    def lm_source(self) -> LmSource:
        """What the language model is made from, beside the transcripts."""
        path = self.source or self._weather.find("lm/weather.jsgf")
        written = self._sentences(path, _DRAWN_TEXT, seed=0)
        text = list(filter(None, map(self.lexicon.words, written)))
        lists = [] if self.source else self._weather.settings.lm_words
        words = [w for name in lists for w in load_words(self._weather.find(name), self.lexicon)]
        return LmSource(text=text, words=words, written=written if self.source else ())

    @cached_property
    def _weather(self) -> Recipe:
        return load_recipe("weather", {})[0]

    @property
    def _path(self) -> Path:
        return self.source or self._weather.find("lm/weather-prompts.jsgf")

    @property
    def _is_grammar(self) -> bool:
        return self._path.suffix.lower() in (".jsgf", ".gram")

    def _sentences(self, path: Path, count: int, *, seed: int) -> list[str]:
        if self._is_grammar:
            return list(islice(sample_sentences(read_jsgf(path), seed=seed), count))
        return [line for _, line in read_lines(path)]
