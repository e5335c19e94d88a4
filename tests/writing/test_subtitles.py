from itertools import pairwise

import asr
from asr.writing.subtitles import Cue, format_cues, make_cues
from tests.support import written_form


def test_a_long_sentence_is_parted_but_not_inside_a_number():
    spoken = ("sıcaklık yüz yirmi beş derece " * 9).split()
    words = [asr.Word(word, n * 0.4, n * 0.4 + 0.4) for n, word in enumerate(spoken)]
    cues = make_cues(words, written_form)
    assert " ".join(cue.text for cue in cues) == written_form(spoken)
    assert max(cue.end - cue.start for cue in cues) <= 7 and cues[-1].end == words[-1].end
    assert all(one.end == two.start for one, two in pairwise(cues))


def test_text_stays_text_in_subtitles():
    cues = [Cue(3599.9996, 3661.5, "<b>a&b</b> -->")]
    assert format_cues(cues, "vtt").splitlines()[2:4] == [
        "01:00:00.000 --> 01:01:01.500",
        "&lt;b&gt;a&amp;b&lt;/b&gt; --&gt;",
    ]
    assert not set("<>") & set(format_cues(cues, "srt").splitlines()[2])
