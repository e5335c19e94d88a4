"""The tutorial, followed from top to bottom."""

from matplotlib.image import imread

from tests.docs.clone import Clone
from tests.docs.pictures import TUTORIAL, drawn_pictures


def test_every_command_of_the_tutorial_runs_as_written_and_draws_its_pictures(tmp_path):
    Clone(tmp_path).follow(TUTORIAL)
    named = ("exp/forecasts/report.html", "exp/misfits/scores.tsv", "exp/aligned/wrong.png")
    assert [name for name in named if not (tmp_path / name).is_file()] == []
    pictures = drawn_pictures(tmp_path)
    assert len(pictures) >= 5
    for name, drawn in pictures.items():
        assert drawn and imread(drawn)[..., :3].std() > 0.05, f"{name} is missing or blank"
