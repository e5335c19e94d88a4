"""Writes a model as the files that HVite, HERest and HHEd work with."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asr.acoustic.model import AcousticModel
from asr.acoustic.positions import has_positions, plain_phones, with_underscore
from asr.acoustic.topology import EXIT, SHORT_PAUSE, SILENCE
from asr.acoustic.tree import LEAF, NO_STATE
from asr.errors import AsrError, some
from asr.features.hcopy import hcopy_values
from asr.features.mfcc_front_end import MfccFrontEnd
from asr.formats.arpa import write_arpa
from asr.formats.atomic import write_text
from asr.formats.dictionary import Entry, format_htk_dictionary
from asr.formats.htk_config import format_htk_config
from asr.formats.htk_models import Hmm, HmmSet, State, format_hmm_set
from asr.formats.htk_trees import (
    Node,
    Question,
    Tree,
    Trees,
    format_questions,
    format_tied_list,
    format_trees,
)
from asr.formats.slf import SENTENCE_MARKS, format_slf
from asr.interop.htk_triphones import Contexts, Phones, every_context, needed_contexts
from asr.language.lexicon import Lexicon
from asr.language.subwords import continues_word
from asr.lm.grammars import PAUSE_WORD, as_lattice
from asr.lm.word_graph import ngram_graph
from asr.model.model import Model
from asr.network.pronouncer import pronouncer
from asr.search.expansion import in_normal_form

OURS = "asr.json"  # what HTK has no place for

_TEE = 5 / 6  # no pause, against a short one, as in `phone_graph`


def export_htk(model: Model, folder: Path) -> None:
    """Write the model's files into `folder`. `docs/htk.md` lists them."""
    acoustic, front_end = model.acoustic, model.front_end
    if not isinstance(front_end, MfccFrontEnd):
        raise AsrError("A hybrid cannot be exported: HTK has no encoder. Use another preset.")
    if front_end.projection is not None:
        raise AsrError(
            "A model with LDA features cannot be exported. Train with lda.enabled=false."
        )
    if odd := [
        phone for phone in plain_phones(acoustic.phones) if re.search(r"[-+*?,{}\s]", phone)
    ]:
        raise AsrError(f"HTK cannot have the phones {some(odd)}. Rename them, and train again.")
    if not acoustic.tying.cross_word and any(map(continues_word, model.lm.vocabulary)):
        raise AsrError(
            "HTK would take each piece of a word for a word, and give it other triphones. "
            "Train with triphones.cross_word=true or ngram.units=words."
        )
    config = hcopy_values(front_end.settings)
    graph = in_normal_form(ngram_graph(model.lm), model.lexicon)
    pronounce = pronouncer(model.lexicon, acoustic.phones)
    for state in graph:
        state.arcs = [arc for arc in state.arcs if pronounce(arc.word)]
    words = {word for state in graph for arc in state.arcs for word in arc.word.split()}
    dictionary = {word: pronounce(word) for word in words.union(model.lexicon.entries)}
    ours = {**model.header(), "cepstral_mean": front_end.mean.tolist()}
    ours["cross_word"] = acoustic.tying.cross_word
    ours["word_positions"] = has_positions(acoustic.phones)
    if ours["word_positions"]:  # all the triphones would be 64 times as many
        said = [phones for variants in dictionary.values() for phones, _ in variants]
        contexts = needed_contexts(acoustic, said)
    else:
        contexts = every_context(acoustic)
    acoustic = replace(acoustic, phones=tuple(map(with_underscore, acoustic.phones)))
    names = [f"ST_{number}" for number in range(acoustic.mixtures.states)]
    hmms, tied = _models(acoustic, names, contexts)
    hmms.kind = config["TARGETKIND"]
    trees = _trees(acoustic, names)
    files = {
        "hmmdefs": format_hmm_set(hmms, front_end.dimensions),
        "tiedlist": format_tied_list(tied),
        "trees": format_trees(trees),
        "questions.hed": format_questions(trees.questions),
        "dict": format_htk_dictionary(_entries(model.lexicon, dictionary, acoustic.phones)),
        "wdnet": format_slf(as_lattice(graph)),
        "config": format_htk_config(config),
        "hvite.conf": format_htk_config(_decoding_values(config["TARGETKIND"], acoustic)),
        OURS: json.dumps(ours, ensure_ascii=False, indent=1) + "\n",
    }
    if not trees.trees:
        del files["trees"], files["questions.hed"]
    for name, text in files.items():
        write_text(folder / name, text)
    write_arpa(folder / "lm.arpa", model.lm.tables)


def _decoding_values(kind: object, acoustic: AcousticModel) -> dict[str, object]:
    """For HVite on exported features, which are in HTK's own format, and for HLRescore."""
    values = {"TARGETKIND": kind, "STARTWORD": SENTENCE_MARKS[0], "ENDWORD": SENTENCE_MARKS[1]}
    if acoustic.tying.depends_on_context.any():
        values |= {"FORCECXTEXP": True, "ALLOWXWRDEXP": acoustic.tying.cross_word}
    return values


def _models(
    acoustic: AcousticModel, names: list[str], contexts: Contexts
) -> tuple[HmmSet, dict[str, str]]:
    """One physical model for each distinct row of states, and each triphone's model."""
    phones, tying, mixtures = acoustic.phones, acoustic.tying, acoustic.mixtures
    parts = mixtures.weights, mixtures.means, mixtures.variances
    states = list(map(State, *(np.split(each, mixtures.offsets[1:-1]) for each in parts)))
    hmms, tied = HmmSet(macros={("~s", n): s for n, s in zip(names, states, strict=True)}), {}
    for centre, phone in enumerate(phones):
        matrix = hmms.macros["~t", f"T_{phone}"] = _matrix(acoustic, centre)
        logical = {phone: (SILENCE, SILENCE)}
        if pairs := contexts.get(centre):
            logical = {_triphone_name(acoustic, a, centre, b): (a, b) for a, b in pairs}
        rows = tying.lookup_each(centre, np.array(list(logical.values()))).tolist()
        physical: dict[tuple[int, ...], str] = {}
        for name, row in zip(logical, rows, strict=True):
            tied[name] = physical.setdefault(tuple(row), name)
        for row, name in physical.items():
            hmms.macros["~h", name] = Hmm(tuple(states[each] for each in row), matrix)
    return hmms, tied


def _triphone_name(acoustic: AcousticModel, left: int, centre: int, right: int) -> str:
    """``l-a+r``. At a word's edge, a word-internal triphone is ``a+r``, ``l-a`` or ``a``."""
    phones, cross_word = acoustic.phones, acoustic.tying.cross_word
    before = f"{phones[left]}-" if cross_word or left != SILENCE else ""
    after = f"+{phones[right]}" if cross_word or right != SILENCE else ""
    return before + phones[centre] + after


def _matrix(acoustic: AcousticModel, phone: int) -> np.ndarray:
    size = int((acoustic.tying.roots[phone] != NO_STATE).sum())
    matrix = np.zeros((size + 2, size + 2))
    matrix[1:-1, 1:] = acoustic.transitions[phone, :size][:, [*range(size), EXIT]]
    matrix[0, [1, -1]] = (1 - _TEE, _TEE) if phone == SHORT_PAUSE else (1, 0)
    return matrix


def _trees(acoustic: AcousticModel, names: list[str]) -> Trees:
    tying, found = acoustic.tying, Trees({}, {})
    if not tying.depends_on_context.any():
        return found
    nodes, classes, titles = tying.nodes.tolist(), tying.questions.copy(), [*tying.question_names]
    # In HTK a missing context answers no, and ours answers as silence does. So where silence would
    # answer yes, ask the opposite.
    for question in np.flatnonzero(classes[:, SILENCE] & (not tying.cross_word)):
        classes[question], titles[question] = ~classes[question], f"not {titles[question]}"
        classes[question, SHORT_PAUSE] = False
        for row in nodes:
            if row[0] == question:
                row[2:] = row[3], row[2]

    def asked(node: int) -> str:
        question, side = nodes[node][:2]
        name = "_".join(["LR"[side], *titles[question].split()])
        members = np.array(acoustic.phones)[classes[question]].tolist()
        while found.questions.setdefault(name, own := Question(side, tuple(members))) != own:
            name += "_"
        return name

    def tree(root: int) -> Tree:
        inner = [root] * (nodes[root][0] != LEAF)

        def answer(node: int) -> int | str:
            if nodes[node][0] == LEAF:
                return names[nodes[node][2]]
            inner.append(node)
            return len(inner) - 1

        rows = [Node(asked(node), answer(nodes[node][3]), answer(nodes[node][2])) for node in inner]
        return dict(enumerate(rows)) or answer(root)  # type: ignore[return-value]

    for phone, roots in zip(acoustic.phones[2:], tying.roots[2:].tolist(), strict=True):
        for position, root in enumerate(roots):
            if root != NO_STATE:
                found.trees[phone, position + 2] = tree(root)
    return found


def _entries(
    lexicon: Lexicon,
    dictionary: Mapping[str, Sequence[tuple[Phones, float]]],
    phones: Sequence[str],
) -> list[Entry]:
    """Each pronunciation twice, as HTK's recipes have it: before a short pause, and silence."""
    silent = [word for word, pronunciations in lexicon.entries.items() if not pronunciations]
    return [Entry(word, ("sil",), 1.0) for word in {*SENTENCE_MARKS, PAUSE_WORD, *silent}] + [
        Entry(word, (*(phones[each] for each in pronunciation), pause), float(np.exp(weight)))
        for word, variants in dictionary.items()
        for pronunciation, weight in variants
        for pause in ("sp", "sil")
    ]
