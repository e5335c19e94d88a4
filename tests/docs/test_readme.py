"""Both READMEs, followed as a new user would. The Turkish one shares the English one's commands."""

import asr
from tests.docs.clone import Clone
from tests.docs.pages import ROOT


def test_every_command_of_the_readmes_runs_as_written(hub, tmp_path):
    hub("openai/whisper-small")
    clone = Clone(tmp_path)
    clone.follow(ROOT / "README.md")
    clone.follow(ROOT / "README.tr.md")
    named = ("exp/weather/report.html", "exp/compare/report.html", "my.model", "heard.txt")
    assert [name for name in named if not (tmp_path / name).is_file()] == []

    clone.follow(ROOT / "docs/own-model.md")  # here, since it begins with the same demo
    assert asr.score(tmp_path / "exp/weather/synthetic/test", tmp_path / "exp/mlp/mlp.txt").wer < 2
