"""The recognizer: a model of any kind, ready to turn audio into words."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asr.audio.scratch import named_copy_of
from asr.audio.source import Audio
from asr.corpus.files import is_audio_name
from asr.corpus.layouts import is_corpus, read_inputs
from asr.corpus.utterance import Utterance, file_ids
from asr.decoding.hmm_engine import HmmEngine
from asr.decoding.live.endpointer import PAUSE_SECONDS
from asr.decoding.live.stream import Stream
from asr.decoding.options import NO_SECOND_PASS, Details, resolve_options
from asr.errors import AsrError
from asr.features.recordings import Recording, check_rates, read_recording, recording_of_samples
from asr.formats.paths import AnyPath
from asr.language.base import Language
from asr.language.word_lists import load_words
from asr.lm.store import load_ngram
from asr.lm.word_graph import WordGraph
from asr.model.file import read_model
from asr.model.model import KIND, Model
from asr.output.transcript import SUBTITLE_FORMATS, Transcript
from asr.runtime.workers import Workers
from asr.writing.settings import subtitle_settings
from asr.writing.subtitles import Subtitler, format_cues

if TYPE_CHECKING:  # these and others are imported only where they are used, to start sooner
    from asr.baselines.engine import WordEngine, WordModel
    from asr.decoding.alignment import AlignedSpeech

MOST_ALTERNATIVES = 1000

AnyAudio: TypeAlias = AnyPath | bytes | bytearray | memoryview | IO[bytes] | io.IOBase | np.ndarray


class Recognizer:
    """Transcribes audio. Get one from `Recognizer.load` or `asr.train`; threads may share it."""

    def __init__(self, engine: "HmmEngine | WordEngine") -> None:
        self._engine = engine

    @classmethod
    def load(
        cls,
        model: AnyPath,
        *,
        lm: AnyPath | None = None,
        words: AnyPath | Iterable[str] | None = None,
        grammar: AnyPath | None = None,
        isolated: bool = False,
        settings: Mapping[str, Any] | None = None,
        rescore: AnyPath | None = None,
        confidences: bool = False,
        nbest: int = 0,
        lattices: bool = False,
        reject: bool = False,
        commands: bool = False,
        punctuation: bool = True,
        second_pass: bool | None = None,
    ) -> "Recognizer":
        """Load a model file, or the built-in model ``"tr"`` or ``"tr-weather"``.

        `lm` is an ARPA file to use in place of the model's own language model. `words`, a file or
        the words themselves, allows those words in any order. `grammar` is a JSGF file or an HTK
        word network. `isolated` allows exactly one word.
        `settings` overrides those of the search, as in ``{"search.beam": 300}``.

        `rescore` is an ARPA file or a KenLM binary model, which rescores the lattice of
        sentences that the search finds. `confidences`, `nbest` and `lattices` fill in each word's
        `confidence` and each transcript's `alternatives` and `lattice`.

        With `reject`, speech that no words fit comes out as ``[unk]``. With `commands`, spoken
        punctuation and editing are carried out in each transcript's `written` text. Otherwise
        Turkish gets its marks by itself, unless `punctuation` is false.

        With `second_pass`, Whisper's decoder helps a Turkish hybrid. None is the model's default.
        """
        if not isinstance(nbest, int) or not 0 <= nbest <= MOST_ALTERNATIVES:
            raise AsrError(
                f"nbest cannot be {nbest!r}. Give a whole number up to {MOST_ALTERNATIVES}."
            )
        if lm is not None and words is not None:
            raise AsrError("Give a language model or a word list, not both.")
        if grammar is not None and (lm is not None or words is not None or isolated):
            raise AsrError("A grammar says all that may be said. Give nothing else with it.")
        loaded = read_model(Path(model), model_of)
        source = Path(words) if isinstance(words, str | PathLike) else words
        listed = None if source is None else load_words(source, loaded.lexicon)
        if isinstance(loaded, Model):
            options = resolve_options(
                loaded,
                lm=None if lm is None else load_ngram(Path(lm)),
                words=listed,
                graph=None if grammar is None else _read_grammar(Path(grammar), loaded),
                isolated=isolated,
                settings=settings,
                commands=commands,
                punctuation=punctuation,
                rescore=None if rescore is None else Path(rescore),
                details=Details(confidences, nbest, lattices, reject),
                second_pass=second_pass,
            )
            return cls(_ready(HmmEngine(options)))
        if second_pass:
            raise AsrError(NO_SECOND_PASS)
        if rescore is not None or nbest or lattices:
            raise AsrError(
                f"{loaded.system.name} picks one word, and makes no lattice to write, list or "
                "rescore. Use a model of monophones or triphones."
            )
        if lm is not None or grammar is not None or settings or reject or commands:
            raise AsrError(
                f"{loaded.system.name} picks one word, with no language model or search."
            )
        from asr.baselines.engine import WordEngine

        return cls(WordEngine(loaded, listed))

    def transcribe(self, audio: AnyAudio, *, sample_rate: int | None = None) -> Transcript:
        """Transcribe one audio file, or an array of samples at `sample_rate`.

        A file is a path, its bytes, or a binary file object, which is read from where it stands.
        An array is ``(samples,)`` or ``(samples, channels)``, of floats within ±1 or of integers.
        """
        if isinstance(audio, np.ndarray):
            return self._engine.transcribe_samples(audio, _rate_given(sample_rate))
        with _as_utterance(audio) as utterance:
            return self._engine.transcribe_file(utterance)

    def scores(self, audio: AnyAudio, *, sample_rate: int | None = None) -> NDArray[np.float32]:
        """The log likelihoods of one utterance, of shape ``(frames, tied states)``."""
        engine = self._hmms()
        return engine.scores(_recording(engine.model, audio, sample_rate).analysis)

    def decode(self, scores: ArrayLike) -> Transcript:
        """Find the words in a matrix like that of `scores`, from any acoustic model."""
        return self._hmms().decode(scores)

    def align(
        self, audio: AnyAudio, text: str, *, sample_rate: int | None = None
    ) -> "AlignedSpeech":
        """The times of the `words` and `phones` of a known text, and each frame's tied state."""
        from asr.decoding.alignment import align_alone

        if not isinstance(text, str):
            raise AsrError("Give the text itself, as a string.")
        model = self._hmms().model.untrimmed()
        return align_alone(model, _recording(model, audio, sample_rate), text)

    def transcribe_all(
        self,
        inputs: AnyPath | Iterable[AnyPath],
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        allow_commands: bool = False,
        columns: str | None = None,
    ) -> Iterator[Transcript]:
        """Transcribe audio files and corpora, yielding a transcript for every utterance in order.

        One that cannot be read has no words and an `error`. The utterances of one speaker in one
        corpus share statistics; nothing else passes from one utterance to another. With the
        address of a Dask `scheduler`, its workers do the work.
        """
        paths = [inputs] if isinstance(inputs, str | PathLike) else inputs
        utterances = read_inputs(
            [Path(path) for path in paths], allow_commands=allow_commands, columns=columns
        )
        return transcribe_utterances(self, utterances, jobs=jobs, scheduler=scheduler)

    def stream(self, *, sample_rate: int = 16000, pause: float = PAUSE_SECONDS) -> Stream:
        """Start recognising live audio. A `pause` of so many seconds ends an utterance."""
        return self._engine.stream(sample_rate, pause)

    def subtitles(
        self,
        transcript: Transcript,
        *,
        format: str = "srt",
        settings: Mapping[str, Any] | None = None,
    ) -> str:
        """A transcript in written form, as the text of an ``srt`` or a ``vtt`` file.

        `settings` overrides the limits of a cue, as in ``{"subtitles.line_length": 37}``.
        """
        if format not in SUBTITLE_FORMATS:
            raise AsrError(f"Subtitles are {' or '.join(SUBTITLE_FORMATS)}, not '{format}'.")
        subtitler = Subtitler(language_of(self), subtitle_settings(settings or {}))
        cues = subtitler.cues(self._engine.written_words(transcript))
        subtitler.warn_of_haste()
        return format_cues(cues, format)

    @property
    def synthetic(self) -> bool:
        """Whether the model has heard only synthetic speech, and so will not understand people."""
        model = self._engine.model
        return (
            model.is_synthetic
            if isinstance(model, Model)
            else bool(model.training.get("synthetic"))
        )

    def _hmms(self) -> HmmEngine:
        if not isinstance(self._engine, HmmEngine):
            name = self._engine.model.system.name
            raise AsrError(f"{name} has no tied states. Use a model of monophones or triphones.")
        return self._engine


def _rate_given(sample_rate: int | None) -> int:
    if sample_rate is None:
        raise AsrError("An array of samples needs its sample_rate.")
    return sample_rate


@contextmanager
def _as_utterance(audio: Any) -> Iterator[Utterance]:
    """A file's path; or its contents, which have a temporary file while this lasts."""
    if isinstance(audio, str | PathLike):
        path = Path(audio)
        if path.is_dir() or (not is_audio_name(path) and is_corpus(path)):
            raise AsrError(f"{path} is a corpus, not an audio file. Use transcribe_all.")
        yield Utterance(file_ids([path])[0], Audio(path))
        return
    file = io.BytesIO(audio) if isinstance(audio, bytes | bytearray | memoryview) else audio
    try:
        is_binary = isinstance(file.read(0), bytes)
    except (AttributeError, OSError, ValueError):  # it is no file, is for writing, or is closed
        is_binary = False
    if not is_binary:
        raise AsrError(
            "Give the path of an audio file, its bytes, a file that is open in the mode 'rb', or "
            "a NumPy array of samples."
        )
    with ExitStack() as stack:
        yield Utterance("", Audio(named_copy_of(file, stack), name="The audio"))


def _recording(model: Model, audio: AnyAudio, sample_rate: int | None) -> Recording:
    """All the frames of one utterance."""
    front_end = model.front_end.untrimmed()
    if isinstance(audio, np.ndarray):
        recording = recording_of_samples(front_end, audio, _rate_given(sample_rate))
    else:
        with _as_utterance(audio) as utterance:
            recording = read_recording(front_end, utterance)
    if recording.fault:
        raise AsrError(recording.fault)
    check_rates(front_end, ["the audio"], [recording.stored_rate])
    return recording


def _read_grammar(path: Path, model: Model) -> WordGraph:
    from asr.lm.grammars import read_grammar

    return read_grammar(path, model.lexicon.spoken, model.lexicon.language)


def _ready(engine: HmmEngine) -> HmmEngine:
    """Read what the engine needs from outside the model, so that a failure shows at once."""
    if engine.options.rescore:
        engine.steps()
    front_end = engine.model.front_end
    if front_end.is_pretrained:
        with ThreadPoolExecutor(1) as beside:  # a failure there recurs at the first use
            beside.submit(engine.steps)
            front_end.prepare()
    if engine.options.second_pass:
        engine.steps()
    return engine


def transcribe_utterances(
    recognizer: Recognizer,
    utterances: Sequence[Utterance],
    *,
    jobs: int | None,
    scheduler: str | None,
) -> Iterator[Transcript]:
    """As `Recognizer.transcribe_all`, for inputs that have been gathered."""
    engine = recognizer._engine
    if scheduler is None:
        return engine.transcribe(utterances, Workers(jobs))
    if not isinstance(engine, HmmEngine):
        name = engine.model.system.name
        raise AsrError(f"{name} runs on this machine only. Leave the scheduler out.")

    def on_the_cluster() -> Iterator[Transcript]:
        from asr.runtime.cluster import open_workers

        with open_workers(jobs, scheduler) as workers:
            yield from engine.transcribe(utterances, workers)

    return on_the_cluster()


def language_of(recognizer: Recognizer) -> Language:
    """The model's language, which is not a part of the public interface."""
    return recognizer._engine.model.lexicon.language


def engine_of(recognizer: Recognizer) -> "HmmEngine | WordEngine":
    """What does the work, which is not a part of the public interface either."""
    return recognizer._engine


def with_words(
    recognizer: Recognizer, words: Iterable[str], *, commands: bool = False
) -> Recognizer:
    """As ``Recognizer.load(words=...)``, for a model that is loaded already."""
    from asr.baselines.engine import WordEngine

    model = recognizer._engine.model
    listed = load_words(words, model.lexicon)
    return Recognizer(
        HmmEngine(resolve_options(model, words=listed, commands=commands))
        if isinstance(model, Model)
        else WordEngine(model, listed)
    )


def with_details(
    recognizer: Recognizer,
    *,
    confidences: bool,
    nbest: int = 0,
    reject: bool = False,
    punctuation: bool = True,
    second_pass: bool = True,
) -> Recognizer:
    """As in `Recognizer.load`, sharing the network. The last two can only be switched off."""
    engine = recognizer._engine
    if not isinstance(engine, HmmEngine):
        return recognizer
    details = Details(confidences, nbest, reject=reject)
    punctuation = punctuation and engine.options.punctuation
    second_pass = second_pass and engine.options.second_pass
    options = replace(
        engine.options, details=details, punctuation=punctuation, second_pass=second_pass
    )
    return Recognizer(engine.with_options(options))


def model_of(header: Mapping[str, Any], members: Mapping[str, Any]) -> "Model | WordModel":
    """The model of whatever kind a file's contents are."""
    if header["kind"] == KIND:
        return Model.from_members(header, members)
    from asr.baselines.engine import WordModel

    return WordModel.from_members(header, members)
