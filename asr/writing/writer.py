"""The last step of recognition: gives a transcript and its alternatives their written form."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise

from asr.language.base import Language
from asr.language.tokens import Token, join_tokens
from asr.output.transcript import Alternative, Transcript, Word, joined, written_word
from asr.writing.dictation import Dictation
from asr.writing.punctuation import SENTENCE_ENDS, Phrase
from asr.writing.punctuator import Punctuator
from asr.writing.style import Style

_LONG_PAUSE_SECONDS = 0.8

Heard = Transcript | Alternative  # not yet written, but for a draft that the second pass may leave


class Writer:
    """Adds no marks, and starts a line at each long pause. One serves one recording or stream."""

    def __init__(self, language: Language, style: Style) -> None:
        self._language = language
        self._spellings = style.spellings

    def recording(self, transcript: Transcript) -> Transcript:
        """A recording that was decoded whole. No number runs on across a long pause."""
        others = [self._lines(each) for each in transcript.alternatives]
        return _with_written(transcript, self._lines(transcript), others)

    def utterance(
        self, transcript: Transcript, following: Sequence[Word] | None = None
    ) -> Transcript:
        """A stream's next utterance, as one line. In a recording, what is `following` is known."""
        others = [self._line(each.words) for each in transcript.alternatives]
        return _with_written(transcript, self._line(transcript.words), others)

    def long_recording(self, utterances: Sequence[Transcript], nbest: int = 0) -> Transcript:
        """A recording that was decoded as a stream, with up to `nbest` alternatives."""
        pairs = pairwise([*utterances, Transcript("")])
        written = [self.utterance(each, following.words) for each, following in pairs]
        return joined(written, nbest, self.join)

    def join(self, texts: Iterable[str]) -> str:
        """The written texts of some utterances, as one."""
        return "\n".join(texts)

    def _lines(self, heard: Heard) -> list[Token]:
        tokens: list[Token] = []
        for start, end in _between_long_pauses(heard.words):
            if tokens:
                tokens[-1] = _ending_a_line(tokens[-1])
            tokens += _moved(self._line(heard.words[start:end]), start)
        return tokens

    def _line(self, words: Sequence[Word]) -> list[Token]:
        tokens = self._tokens(words)
        if tokens:
            tokens[0] = tokens[0]._replace(text=self._language.capitalize(tokens[0].text))
        return tokens

    def _tokens(self, words: Sequence[Word]) -> list[Token]:
        return self._language.tokens(_spoken(words), self._spellings)


class PunctuatingWriter(Writer):
    """Adds marks. A line ends only where a sentence ends at a long pause."""

    def __init__(self, language: Language, style: Style) -> None:
        super().__init__(language, style)
        self._punctuator = Punctuator(language, style)
        self._unfinished: list[Phrase] = []
        self._previous: Sequence[Word] = ()  # the last utterance of a recording

    def utterance(
        self, transcript: Transcript, following: Sequence[Word] | None = None
    ) -> Transcript:
        def punctuated(heard: Heard) -> tuple[list[Token], list[Phrase]]:
            _, tokens, _ = self._tokens_of_runs([self._previous, heard.words, following or ()])
            return self._punctuator.punctuate(tokens, heard, self._unfinished, following)

        others = [punctuated(each)[0] for each in transcript.alternatives]
        tokens, self._unfinished = punctuated(transcript)
        self._previous = transcript.words if following else ()
        return _with_written(transcript, tokens, others)

    def join(self, texts: Iterable[str]) -> str:
        spaced = (text + ("\n" if text.endswith(SENTENCE_ENDS) else " ") for text in texts)
        return "".join(spaced)[:-1]

    def _lines(self, heard: Heard) -> list[Token]:
        runs = _between_long_pauses(heard.words)
        by_run = self._tokens_of_runs([heard.words[start:end] for start, end in runs])
        moved = (_moved(each, start) for each, (start, _) in zip(by_run, runs, strict=True))
        plain = list(chain.from_iterable(moved))
        tokens, _ = self._punctuator.punctuate(plain, heard, [], following=[])
        pauses = {end for _, end in runs[:-1]}
        return [
            _ending_a_line(x) if x.end in pauses and x.text.endswith(SENTENCE_ENDS) else x
            for x in tokens
        ]

    def _tokens_of_runs(self, runs: Sequence[Sequence[Word]]) -> list[list[Token]]:
        """The tokens between long pauses. A number that may go on across one keeps its words."""
        by_run = list(map(self._tokens, runs))
        for number, (before, after) in enumerate(pairwise(runs)):
            if not (before and after):
                continue
            start, end = _tied_across(self._tokens([*before, *after]), len(before))
            ending = before[start:]
            opening = after[: end - len(before)]
            apart = self._tokens(ending) + self._tokens(opening)
            if _figures(apart) != _figures(self._tokens([*ending, *opening])):
                by_run[number] = _in_words(by_run[number], before, range(start, len(before)))
                by_run[number + 1] = _in_words(by_run[number + 1], after, range(len(opening)))
        return by_run


class CommandWriter(Writer):
    """Carries out spoken commands. It is they, and not pauses, that end sentences."""

    def __init__(self, language: Language, style: Style) -> None:
        self._dictation = Dictation(language, style.spellings)

    def utterance(
        self, transcript: Transcript, following: Sequence[Word] | None = None
    ) -> Transcript:
        others = [self._lines(each) for each in transcript.alternatives]
        tokens, undo = self._dictation.add(_spoken(transcript.words))
        return replace(_with_written(transcript, tokens, others), undo=undo)

    def long_recording(self, utterances: Sequence[Transcript], nbest: int = 0) -> Transcript:
        return self.recording(joined(utterances, nbest))

    def _lines(self, heard: Heard) -> list[Token]:
        return self._dictation.preview(_spoken(heard.words)).tokens


def written_text(
    words: Sequence[str], language: Language, style: Style, *, punctuation: bool = False
) -> str:
    """The written form of words that have no times."""
    kind = PunctuatingWriter if punctuation and language.is_punctuated else Writer
    untimed = tuple(Word(word, 0.0, 0.0) for word in words)
    return kind(language, style).recording(Transcript("", untimed)).written


def _between_long_pauses(words: Sequence[Word]) -> list[tuple[int, int]]:
    """The start and the end of each run of words."""
    gaps = (after.start - before.end for before, after in pairwise(words))
    pauses = [index for index, gap in enumerate(gaps, 1) if gap >= _LONG_PAUSE_SECONDS]
    return list(pairwise([0, *pauses, len(words)]))


def _tied_across(tokens: Sequence[Token], place: int) -> tuple[int, int]:
    """The start and the end of the words that are written as one phrase across a place."""
    edges = [0, *(token.end for token in tokens if not token.is_tied), tokens[-1].end]
    return max(x for x in edges if x <= place), min(x for x in edges if x >= place)


def _figures(tokens: Sequence[Token]) -> list[str]:
    return [token.text for token in tokens if any(map(str.isdigit, token.text))]


def _in_words(tokens: Sequence[Token], words: Sequence[Word], places: range) -> list[Token]:
    """The tokens, with the spoken words for those that touch these places."""
    found: list[Token] = []
    for token in tokens:
        if token.start < places.stop and places.start < token.end:
            found += [Token(words[n].word, n, n + 1) for n in range(token.start, token.end)]
        else:
            found.append(token)
    return found


def _moved(tokens: Sequence[Token], words: int) -> list[Token]:
    return [each._replace(start=each.start + words, end=each.end + words) for each in tokens]


def _ending_a_line(token: Token) -> Token:
    return token._replace(text=token.text + "\n")


def _with_written(
    transcript: Transcript, tokens: Sequence[Token], others: Sequence[Sequence[Token]]
) -> Transcript:
    """`others` are the tokens of the alternatives."""
    texts = map(join_tokens, others)
    alternatives = [replace(x, written=next(texts)) for x in transcript.alternatives]
    shown = [each for each in tokens if each.text.strip()]
    timed = [written_word(x.text.strip(), transcript.words[x.start : x.end]) for x in shown]
    return replace(
        transcript,
        written=join_tokens(tokens),
        alternatives=tuple(alternatives),
        written_words=tuple(timed),
    )


def _spoken(words: Sequence[Word]) -> list[str]:
    return [word.word for word in words]
