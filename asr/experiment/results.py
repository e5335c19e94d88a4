"""The results of a run: one row for each system on each test set."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from asr.corpus.utterance import Fault, Utterance
from asr.experiment.causes import Causes
from asr.experiment.recipe import Recipe
from asr.experiment.results_file import pooled_settings, utterance_keys
from asr.scoring.summary import Aligned, Score

_LANGUAGE_MODELS = {
    "closed": "closed language model",
    "unseen": "unseen sentences",
    "none": "no language model",
}


@dataclass(frozen=True)
class Result:
    """One system on one test set. `details` are further columns of ``results.json``."""

    system: str
    test_set: str
    synthetic: bool
    utterances: Sequence[Aligned]
    recipe: Recipe
    faults: Sequence[Fault] = ()
    details: dict[str, Any] = field(default_factory=dict)
    seconds: tuple[float, float] = (0.0, 0.0)  # of training and of decoding, where not cached
    kept: bool = False  # whether held-out data chose this system, so that it is the one saved
    tested: Sequence[Utterance] = ()  # the recordings, in the order of `utterances`
    causes: Causes = field(default_factory=dict)
    is_part: bool = False  # whether it is one left-out speaker's, which another result pools
    second_pass: bool = False
    used: dict[str, Any] = field(default_factory=dict)  # settings that the run worked out
    trained_on: int = 0  # the test recordings that are in the training set too

    @cached_property
    def score(self) -> Score:
        """The figures."""
        return Score(self.utterances)

    @property
    def conditions(self) -> dict[str, str]:
        """The grid's point, as text. Always named: a closed LM, Sphinx, a second pass."""
        shown = {key: json.dumps(value).strip('"') for key, value in self.recipe.conditions.items()}
        if (kind := self.recipe.settings.decode.language_model) == "closed":
            shown["decode.language_model"] = kind
        if (engine := self.recipe.settings.engine) != "builtin":
            shown["engine"] = engine
        if self.second_pass:
            shown["search.second_pass"] = "true"
        return shown

    @property
    def system_label(self) -> str:
        """The system's name, with what sets it apart from the others of the run."""
        parts = [self.system]
        for key, value in self.conditions.items():
            is_lm = key == "decode.language_model"
            parts.append(_LANGUAGE_MODELS.get(value, value) if is_lm else f"{key}={value}")
        return ", ".join(parts)

    @property
    def label(self) -> str:
        """The test set's name, which always says so if the speech is synthetic."""
        name = f"{self.recipe.task} {self.test_set}".strip()
        return f"{name} (synthetic speech)" if self.synthetic else name

    def to_row(self) -> dict[str, Any]:
        """The row of ``results.json``."""
        return {
            "system": self.system_label,
            "test_set": self.label,
            "synthetic": self.synthetic,
            "engine": self.recipe.settings.engine,
            "task": self.recipe.task,
            "conditions": self.recipe.conditions,
            "language_model": self.recipe.settings.decode.language_model,
            "second_pass": self.second_pass,
            "kept": self.kept,
            **self.details,
            **self.score.to_dict(),
            "published": self.recipe.published(),
            "trained_on": self.trained_on,
            "failed": [fault._asdict() for fault in self.faults],
            **utterance_keys(self.utterances),
        }


def pooled(results: Sequence[Result], test_set: str) -> Result:
    """Several test sets as one, with the plain mean of their accuracies beside the pooled one."""
    mean = sum(result.score.accuracy for result in results) / len(results)
    return replace(
        results[0],
        test_set=test_set,
        utterances=[each for result in results for each in result.utterances],
        faults=[fault for result in results for fault in result.faults],
        tested=[each for result in results for each in result.tested],
        causes={key: each for result in results for key, each in result.causes.items()},
        is_part=False,
        used=pooled_settings([result.used for result in results]),
        trained_on=sum(result.trained_on for result in results),
        kept=all(result.kept for result in results),
        details={"mean_accuracy": round(mean, 4)},
        seconds=(
            sum(each.seconds[0] for each in results),
            sum(each.seconds[1] for each in results),
        ),
    )


def main_result(results: Sequence[Result]) -> Result:
    """The result on the whole test set of the last variant's system that was kept."""
    own = [each for each in results if each.recipe == results[-1].recipe]
    return max(own, key=lambda result: (len(result.utterances), result.kept))
