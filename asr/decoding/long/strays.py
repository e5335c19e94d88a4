"""Takes out the words that were found by chance, in music or in talk that is not in the text."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from asr.decoding.long.script import Script
from asr.decoding.long.window_search import AlignedWord, Span

_LEAST_WORDS, _LEAST_PHONES = 5, 14  # a run of words with neither may be there by chance
_LONGEST_PHONE_SECONDS = 0.7  # a note of music can fit a phone, but lasts longer
_LONGEST_PAUSE_SECONDS = 2.0  # inside a sentence
_MOST_MISREAD_WORDS, _MOST_SKIPPED_WORDS = 2, 8
_LONGEST_MISREADING_SECONDS = 6.0  # as a web address may take
_CLEAR_SECONDS = 0.3  # between a brief sentence and any other sound


def without_strays(
    script: Script,
    words: Sequence[AlignedWord],
    sounds: Sequence[Span],
    *,
    lenient: bool = False,
) -> tuple[list[AlignedWord], list[Span]]:
    """A word or two of the text can be found in any sound. Such words are moved to the sounds.

    If `lenient`, a run goes on past a misread word, and a whole sentence of any length stays if it
    fits and no other sound is near it.
    """

    def is_kept(run: list[AlignedWord]) -> bool:
        return _is_long(run) or (lenient and bool(run) and _stands_alone(run, script, sounds))

    spoken = [word for word in words if not _is_drawn_out(word)]
    runs = (_trimmed(run, script) for run in _runs(spoken, sounds, script, lenient))
    kept = [word for run in runs if is_kept(run) for word in run]
    numbers = {word.number for word in kept}
    return kept, sorted([*sounds, *((x.start, x.end) for x in words if x.number not in numbers)])


def has_sound(sounds: Sequence[Span], start: float, end: float) -> bool:
    """Whether one of the ascending `sounds` begins between these times."""
    index = bisect_left(sounds, (start - 1e-4,))
    return index < len(sounds) and sounds[index][0] < end


def _is_drawn_out(word: AlignedWord) -> bool:
    return any(end - start > _LONGEST_PHONE_SECONDS for _, start, end in word.phones)


def _runs(
    words: Sequence[AlignedWord], sounds: Sequence[Span], script: Script, lenient: bool
) -> Iterator[list[AlignedWord]]:
    """Words that follow one another in the text, with no other sound between them."""

    def follows(last: AlignedWord, word: AlignedWord) -> bool:
        if lenient and _is_misreading_between(last, word, script):
            return True
        is_soon = word.start - last.end <= _LONGEST_PAUSE_SECONDS
        return (
            word.number == last.number + 1
            and (is_soon or script.ends_sentence(last.number))
            and not has_sound(sounds, last.end, word.start)
        )

    run: list[AlignedWord] = []
    for word in words:
        if run and not follows(run[-1], word):
            yield run
            run = []
        run.append(word)
    if run:
        yield run


def _is_misreading_between(last: AlignedWord, word: AlignedWord, script: Script) -> bool:
    """Whether a few words of one sentence were misread there, or some more were skipped."""
    missing = word.number - last.number - 1
    seconds = word.start - last.end
    is_misread = missing <= _MOST_MISREAD_WORDS and seconds <= _LONGEST_MISREADING_SECONDS
    is_skipped = missing <= _MOST_SKIPPED_WORDS and seconds <= _CLEAR_SECONDS
    return (
        missing > 0
        and (is_misread or is_skipped)
        and not any(map(script.ends_sentence, range(last.number, word.number)))
    )


def _trimmed(run: list[AlignedWord], script: Script) -> list[AlignedWord]:
    """Without the short piece of a further sentence that chance may have added at either end."""
    stops = [n for n, word in enumerate(run, 1) if script.ends_sentence(word.number)]
    if not stops:
        return run
    first = 0 if script.begins_sentence(run[0].number) or _is_long(run[: stops[0]]) else stops[0]
    return run[first:] if _is_long(run[stops[-1] :]) else run[first : stops[-1]]


def _stands_alone(run: Sequence[AlignedWord], script: Script, sounds: Sequence[Span]) -> bool:
    first, last = run[0], run[-1]
    after = bisect_left(sounds, (last.end + _CLEAR_SECONDS,))
    return (
        script.begins_sentence(first.number)
        and script.ends_sentence(last.number)
        and all(word.fits for word in run)
        and not (after and sounds[after - 1][1] > first.start - _CLEAR_SECONDS)
    )


def _is_long(run: Sequence[AlignedWord]) -> bool:
    return len(run) >= _LEAST_WORDS or sum(len(word.phones) for word in run) >= _LEAST_PHONES
