"""The built-in hybrid judges the first takes, before the reader's own model can."""

from asr.enrollment.domain import Domain
from asr.enrollment.session import RecordingSession
from asr.whisper import checkpoint
from tests.support import said, write

READ, OTHER = "Yarın sabah yağmur bekleniyor.", "Toplantıya sekiz öğrenci katıldı."


def problems(tmp_path, prompt):
    domain = Domain(write(tmp_path / "prompts.txt", f"{READ}\n{OTHER}\n"))
    return RecordingSession(tmp_path / "voice", domain).check(prompt, said(READ) * 32768)


def test_a_first_take_of_another_sentence_gets_a_warning(built_in, tmp_path):
    assert (problems(tmp_path, READ), problems(tmp_path, OTHER)) == ([], ["misread"])


def test_nothing_is_downloaded_for_it(own_cache, tmp_path, monkeypatch):
    monkeypatch.delattr(checkpoint, "find_checkpoint")
    assert problems(tmp_path, OTHER) == []
