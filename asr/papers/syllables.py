"""Ersoy's experiments (1986, tables 5.3 to 5.5), and which step of the method loses what."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from pydantic import Field

from asr.baselines.dtw_syllable.settings import PAPER, SyllableSettings
from asr.experiment.splits import Split
from asr.experiment.studies.context import Context
from asr.experiment.studies.findings import Findings, Table, confusion_table
from asr.papers.syllables_trial import Changes, Outcome, Threshold, Trial
from asr.runtime.options import Options
from asr.runtime.progress import log

_RATES = ("Recognised", "Rejected", "Error")
# Table 5.4: whether the speaker is known, templates a syllable, K, and the paper's three rates.
_CONDITIONS = (
    (True, 1, 1, (85, 5, 10)),
    (True, 2, 1, (95, 4, 1)),
    (False, 1, 1, (50, 30, 20)),
    (False, 2, 1, (65, 25, 10)),
    (False, 4, 2, (85, 10, 5)),
)
_UNPRUNED = {
    "window": 6,
    "duration_limit": None,
    "rejection": None,
    "harmony": False,
    "halving": False,
}
# Table 5.3, and section 4.3.4 for the halving: each rule, and the percent that it saved.
_RULES: tuple[tuple[str, Changes, int], ...] = (
    ("Duration limit 1.4", {"duration_limit": 1.4}, 50),
    ("Window 2, not 6", {"window": 2}, 54),
    ("Rejection curve", {"rejection": PAPER["rejection"]}, 30),
    ("Vowel harmony", {"harmony": True}, 35),
    ("Halving at frames 6 and 12", {"halving": True}, 50),
)
# From the paper's settings to the defaults.
_STEPS = (
    ("assembly",),
    ("boundaries",),
    ("duration_limit",),
    ("halving",),
    ("rejection",),
    ("window", "backup_frame"),
    ("templates",),
    ("equalize",),
)


class Settings(Options):
    """The recipe's ``options``."""

    own_takes: int = Field(default=2, ge=1)
    """The number of takes of each word that a speaker's own templates are made from."""
    system: dict[str, Any] = Field(default_factory=dict)
    """Settings of `dtw-syllable` that hold for every table."""
    thresholds: tuple[Annotated[float, Field(gt=0)] | None, ...] = Field(
        default=(1, 1.5, 2, 3, 5, None), min_length=1
    )
    """The paper gives no rejection threshold, so its method gets the best of these on held-out
    training takes."""


def run(context: Context, settings: Settings) -> Findings:
    """Unless a table says otherwise, the test speakers are not among those trained on."""
    study = _Study(context, settings)
    study.add_template_tables()
    paper = study.measure("paper's method", PAPER)
    study.add_pruning_table(paper)
    improved = study.add_ablation(paper)
    syllables = [
        pair
        for reference, decoded in paper.pairs
        if len(reference) == len(decoded.syllables)
        for pair in zip(reference, decoded.syllables, strict=True)
    ]
    words = [pair for each in improved.tested for pair in each.pairs]
    study.findings.tables += [
        confusion_table("Table 5.5: syllables confused by the paper's method", syllables),
        confusion_table("Words confused by the improved method", words),
    ]
    return study.findings


class _Study:
    """Fills `findings`, a table at a time."""

    def __init__(self, context: Context, settings: Settings) -> None:
        self._context, self._settings = context, settings
        self._base = SyllableSettings().changed(settings.system)
        self._trial = Trial(context, self._base)
        self._chosen: dict[tuple[bool, int, int], list[Threshold]] = {}
        self.findings = Findings(context.synthetic)

    def measure(
        self, name: str, changes: Changes, *, own: bool = False, aligned: bool = False
    ) -> Outcome:
        """Run one condition, and add its row. The paper's `rejection` stands for the chosen one."""
        log.info("== %s", name)
        context = self._context
        splits = context.own_splits(self._settings.own_takes) if own else context.splits
        is_chosen = changes.get("rejection") == PAPER["rejection"]
        thresholds = self._thresholds(splits, changes, own) if is_chosen else []
        outcome = self._trial.run(splits, changes, thresholds=thresholds, aligned=aligned)
        conditions = {**changes, "rejection": thresholds} if is_chosen else dict(changes)
        self.findings.add_row(
            f"dtw-syllable, {name}",
            "own speaker" if own else "unseen speakers",
            outcome.tested,
            conditions=conditions,
            used={"options.system": self._base.model_dump() | conditions},
        )
        return outcome

    def _thresholds(self, splits: Sequence[Split], changes: Changes, own: bool) -> list[Threshold]:
        """Each split's, for the paper's method with as many templates and neighbours."""
        sizes = self._base.changed(changes).model_dump(include={"templates", "neighbours"})
        if (key := (own, sizes["templates"], sizes["neighbours"])) not in self._chosen:
            candidates = self._settings.thresholds
            self._chosen[key] = [
                self._trial.choose_threshold(split.train, PAPER | sizes, candidates)
                for split in splits
            ]
        return self._chosen[key]

    def add_template_tables(self) -> None:
        """Table 5.4, and the causes of its rejections."""
        rates: list[list[str | float]] = []
        causes: list[list[str | float]] = []
        for own, count, neighbours, published in _CONDITIONS:
            sizes = {"templates": count, "neighbours": neighbours}
            name = f"{count} a syllable, K = {neighbours}"
            paper = self.measure(f"paper's method, {name}", PAPER | sizes, own=own)
            improved = self.measure(f"improved, {name}", sizes, own=own).rates[0]
            labels = ["own" if own else "unseen", name]
            rates.append([*labels, *paper.rates, "/".join(map(str, published)), improved])
            causes.append([*labels, _listed(paper.thresholds), *paper.rejections])
        headings = ("Speaker", "Templates", *_RATES, "Paper", "Improved")
        note = (
            "Words, in percent, by the paper's method. 'Paper' has the paper's own three rates, "
            "and 'Improved' is the share that our improved method recognises."
        )
        title = "Table 5.4: templates a syllable"
        self.findings.tables.append(Table(title, headings, rates, note, labels=2))
        columns = ("Speaker", "Templates", "Threshold", "Miscounted", "No template", "No word")
        note = (
            "Percent of words: with a wrong number of syllables; with a syllable for which the "
            "threshold and the pruning leave no template; and whose syllables spell no word. Each "
            "split's threshold is chosen on takes held out of its training set."
        )
        title = "Why the paper's method rejects"
        self.findings.tables.append(Table(title, columns, causes, note, labels=3))

    def add_pruning_table(self, paper: Outcome) -> None:
        """Table 5.3."""
        unpruned = self.measure("no pruning", PAPER | _UNPRUNED)
        ruled = [
            (name, self.measure(name, {**PAPER, **_UNPRUNED, **rule}), saved)
            for name, rule, saved in _RULES
        ]
        rows: list[list[str | float]] = [
            [name, 100 - 100 * each.work / max(unpruned.work, 1), saved, each.rates[0]]
            for name, each, saved in [("None", unpruned, 0), *ruled, ("All", paper, 80)]
        ]
        note = "Work is the number of grid cells filled. Each rule is measured alone."
        headings = ("Rule", "Saved", "Paper", "Recognised")
        self.findings.tables.append(Table("Table 5.3: percent of work saved", headings, rows, note))

    def add_ablation(self, paper: Outcome) -> Outcome:
        """From the paper's method to the improved one, which is returned."""
        bound = "  with aligned boundaries"
        steps = [("The paper's method", paper)]
        steps += [(bound, self.measure("aligned boundaries", PAPER, aligned=True))]
        steps += [(name, self.measure(name, changes)) for name, changes in _improvements()]
        improved = steps[-1][1]
        steps += [(bound, self.measure("improved, aligned boundaries", {}, aligned=True))]
        counted = sum(len(reference) == len(each.syllables) for reference, each in paper.pairs)
        note = (
            "Each step keeps those above it, and the last is the default. Voicing finds the right "
            f"number of syllables in {100 * counted / len(paper.pairs):.1f}% of words. Aligned "
            "boundaries come from a forced alignment with the true word: a bound, and not a result."
        )
        rows: list[list[str | float]] = [[name, *each.rates] for name, each in steps]
        self.findings.tables.append(Table("Which step loses what", ("Method", *_RATES), rows, note))
        return improved


def _improvements() -> Iterator[tuple[str, Changes]]:
    """Each step's name, and what is left of the paper's settings after it."""
    defaults, changes = SyllableSettings().model_dump(), dict(PAPER)
    for keys in _STEPS:
        changes = {key: value for key, value in changes.items() if key not in keys}
        name = " ".join(f"{key}={defaults[key]}" for key in keys)
        yield name.lower().replace("none", "null"), changes


def _listed(thresholds: Sequence[Threshold]) -> str:
    """Such as ``2 (3x), null``, the commonest first."""
    counts = Counter("null" if each is None else f"{each:g}" for each in thresholds)
    return ", ".join(name + f" ({count}x)" * (count > 1) for name, count in counts.most_common())
