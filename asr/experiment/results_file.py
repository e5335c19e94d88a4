"""The parts of ``results.json`` that recipes and studies share, and that `asr runs` compares."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from asr.experiment.recipe import Recipe
from asr.pipeline.cache import digest
from asr.pipeline.settings import Settings
from asr.runtime.options import flattened, merged
from asr.scoring.summary import Aligned

RESULTS_FILE = "results.json"

_ON_ONE_LINE = ("utterances", "recipe", "effective")


def utterance_keys(utterances: Sequence[Aligned]) -> dict[str, Any]:
    """What a paired test needs: a digest of the references, and each utterance's counts."""
    # The stops study lists an utterance's missed stops last, so the words' order cannot count.
    references = sorted((each.id, sorted(each.words(0))) for each in utterances)
    return {
        "reference_digest": digest(references),
        "utterances": [(each.id, each.errors, each.counts[0]) for each in utterances],
    }


def stored_settings(recipe: Recipe, corpus: Path | None) -> dict[str, Any]:
    """Every setting of one variant. `corpus` is the one given in place of the recipe's own."""
    values = recipe.settings.model_dump(mode="json", exclude={"tasks", "grid", "published"})
    if corpus:
        values["data"]["corpus"] = str(corpus.resolve())
    return values


def settings_keys(recipe: Mapping[str, Any], used: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as they were given, and by dotted key with those that the run `used` instead."""
    # A study's systems each have their own settings, among those used.
    unread = (
        {*Settings.model_fields, "sphinx", "decode"} - {"turkish"} if recipe.get("study") else ()
    )
    values = merged({key: x for key, x in recipe.items() if key not in unread}, used)
    effective = {key: x for key, x in flattened(values) if not key.startswith("options.settings.")}
    return {"recipe": recipe, "effective": effective}


def pooled_settings(splits: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """By dotted key. Where the splits differ, a list has each one's value."""
    flat = [dict(flattened(each)) for each in splits]
    values = {key: [each.get(key) for each in flat] for key in flat[0]}
    return {key: own[0] if own.count(own[0]) == len(own) else own for key, own in values.items()}


def rows_json(rows: Sequence[Mapping[str, Any]]) -> str:
    """Indented JSON, with each row's long values kept to a line."""

    def member(key: str, value: Any) -> str:
        text = json.dumps(value, indent=None if key in _ON_ONE_LINE else 1, ensure_ascii=False)
        return f"  {json.dumps(key)}: " + text.replace("\n", "\n  ")

    objects = (",\n".join(member(*item) for item in row.items()) for row in rows)
    return "[\n" + ",\n".join(f" {{\n{members}\n }}" for members in objects) + "\n]\n"
