"""The results of a run: one row for each system on each test set."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from asr.corpus.utterance import Fault
from asr.scoring.summary import Aligned, Score


@dataclass(frozen=True)
class Result:
    """One system on one test set. `details` are further columns of ``results.json``."""

    system: str
    test_set: str
    synthetic: bool
    utterances: Sequence[Aligned]
    faults: Sequence[Fault] = ()
    details: dict[str, Any] = field(default_factory=dict)

    @cached_property
    def score(self) -> Score:
        """The figures."""
        return Score(self.utterances)

    @property
    def label(self) -> str:
        """The test set's name, which always says so if the speech is synthetic."""
        return f"{self.test_set} (synthetic speech)" if self.synthetic else self.test_set

    def to_row(self) -> dict[str, Any]:
        """The row of ``results.json``."""
        return {
            "system": self.system,
            "test_set": self.label,
            "synthetic": self.synthetic,
            **self.details,
            **self.score.to_dict(),
            "failed": [fault._asdict() for fault in self.faults],
        }


def pooled(results: Sequence[Result], test_set: str) -> Result:
    """Several test sets as one, with the plain mean of their accuracies beside the pooled one."""
    mean = sum(result.score.accuracy for result in results) / len(results)
    return Result(
        results[0].system,
        test_set,
        any(result.synthetic for result in results),
        [each for result in results for each in result.utterances],
        [fault for result in results for fault in result.faults],
        {"mean_accuracy": round(mean, 4)},
    )


def main_result(results: Sequence[Result]) -> Result:
    """The last system's result on the whole test set."""
    last = [result for result in results if result.system == results[-1].system]
    return max(last, key=lambda result: len(result.utterances))
