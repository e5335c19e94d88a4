"""CTM in whole recordings' IDs and times, which sclite scores against an STM."""

from collections.abc import Sequence

from asr.corpus.utterance import Utterance, file_ids
from asr.formats.labels import format_ctm
from asr.output.transcript import Transcript


def recording_ctm(utterances: Sequence[Utterance], transcripts: Sequence[Transcript]) -> str:
    """Sorted as sclite needs it: by ID, channel and time."""
    paths = list(dict.fromkeys(each.audio.path for each in utterances if each.audio.path))
    names = dict(zip(paths, file_ids(paths), strict=True))
    lines = []
    for utterance, transcript in zip(utterances, transcripts, strict=True):
        audio = utterance.audio
        key = utterance.recording or (names[audio.path] if audio.path else utterance.id)
        channel = "1" if audio.channel is None else chr(ord("A") + audio.channel)
        for word in transcript.words:
            label = word.word, audio.start + word.start, audio.start + word.end
            line = format_ctm(key, [label], [word.confidence], channel)
            lines.append((key, channel, label[1], line))
    return "".join(line for *_, line in sorted(lines))
