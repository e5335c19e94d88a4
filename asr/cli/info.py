"""The verb ``info``."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from asr.cli import arguments
from asr.errors import AsrError
from asr.runtime.progress import log


def info(
    model: arguments.ModelPath,
    as_json: arguments.AsJson = False,
    words: Annotated[bool, Option("--words", help="List the vocabulary instead.")] = False,
    tree: Annotated[
        str | None, Option(metavar="PHONE", help="Draw this phone's decision trees instead.")
    ] = None,
    picture: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the trees in a .png, .svg or .pdf file.")
    ] = None,
) -> None:
    """Describe a model: its size, words, settings and trees.

    Examples:
        asr info tr-weather
        asr info my.model --tree a --picture a.png
    """
    if words and tree is not None:
        raise AsrError("Give --words or --tree, not both.")
    if picture and tree is None:
        raise AsrError("--picture draws the trees of one phone. Name it with --tree PHONE.")
    from asr.info.facts import describe
    from asr.info.summary import format_summary
    from asr.info.trees import format_trees, outline_trees, with_positions_merged
    from asr.model.model import Model

    found = describe(model)
    if words:
        print(_json(found.words) if as_json else "\n".join(found.words))
    elif tree is None:
        print(_json(found.facts) if as_json else format_summary(found.facts))
    elif not isinstance(found.model, Model):
        raise AsrError(
            f"{model} is a {found.facts['kind']} model, which has no trees. Leave out --tree."
        )
    else:
        outlines = outline_trees(found.model.acoustic, tree)
        if picture:
            from asr.info.tree_picture import save_tree_picture

            save_tree_picture(with_positions_merged(outlines), picture)
            log.info("Wrote %s", picture)
        if as_json:
            print(_json({each.title: [node.to_dict() for node in each.nodes] for each in outlines}))
        elif not picture:
            print(format_trees(with_positions_merged(outlines)))


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)
