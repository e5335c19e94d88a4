import re
import shutil
import subprocess

import numpy as np
import pytest
from praatio.textgrid import openTextgrid

from tests.support import said, write, write_audio

SENTENCES = ["bugün Muş karlı", "yarın Iğdır sisli", "bugün İzmir açık"]
SPOKEN = ["bugün muş karlı", "yarın ığdır sisli", "bugün izmir açık"]


def test_sclite_scores_the_ctm_of_segments_against_an_stm(cli, model, tmp_path):
    if not shutil.which("sctk"):
        pytest.skip("sclite (Debian's sctk) is not installed")
    clips = [said(each) for each in SENTENCES]
    ends = np.cumsum([0, *map(len, clips)]) / 16000
    spans = [f"{ends[n]:.2f} {ends[n + 1] - 0.01:.2f}" for n in range(3)]
    mono = np.concatenate(clips)
    write_audio(tmp_path / "data/x.wav", mono)
    write_audio(tmp_path / "data/y.wav", np.column_stack([0 * mono, mono]))
    write(tmp_path / "data/wav.scp", "talk x.wav\ncall y.wav\n")
    # The segments' IDs are in the order neither of the recordings nor of the times.
    segments = f"a talk {spans[2]}\nb talk {spans[0]}\nc call {spans[1]} B\nd talk {spans[1]}\n"
    write(tmp_path / "data/segments", segments)
    stm = [f"call B s {spans[1]} {SPOKEN[1]} çok"]
    stm += [f"talk 1 s {span} {text}" for span, text in zip(spans, SPOKEN, strict=True)]
    write(tmp_path / "ref.stm", "\n".join(stm) + "\n")
    command = "transcribe", model, tmp_path / "data", "--format=ctm"
    write(tmp_path / "hyp.ctm", cli(*command, "--by-recording").out)
    sclite = "sctk sclite -r ref.stm stm -h hyp.ctm ctm -e utf-8 -o pra stdout"
    done = subprocess.run(sclite.split(), cwd=tmp_path, capture_output=True, text=True, check=True)
    counts = re.findall(r"\(#C #S #D #I\) (.*)", done.stdout)
    assert counts == ["3 0 1 0", "3 0 0 0", "3 0 0 0", "3 0 0 0"]

    assert re.match(r"a 1 0\.\d\d 0\.\d\d bugün ", cli(*command).out)
    assert "Add --format ctm" in cli(*command[:3], "--by-recording").err


def test_subtitled_segments_are_named_for_their_file(cli, model, tmp_path):
    write_audio(tmp_path / "data/my talk.wav", said(SENTENCES[0], before=3))
    write(tmp_path / "data/my talk.srt", "1\n00:00:02,500 --> 00:00:05,000\nBugün Muş karlı.\n")
    done = cli("transcribe", model, tmp_path / "data", "--format=ctm", "--by-recording")
    key, _, start = done.out.split()[:3]
    assert key == "my_talk" and float(start) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize(("text", "after"), [(SENTENCES[0], 2), (SENTENCES[0], 31), ("", 2)])
def test_a_textgrid_ends_with_the_recording(cli, model, tmp_path, text, after):
    samples = said(text, after=after) if text else np.zeros(after * 16000)
    cli(
        "transcribe", model, write_audio(tmp_path / "a.wav", samples), "-o", tmp_path / "a.TextGrid"
    )
    grid = openTextgrid(str(tmp_path / "a.TextGrid"), includeEmptyIntervals=True)
    assert grid.getTier("words").entries[-1].end == pytest.approx(len(samples) / 16000, abs=1e-4)
