import itertools
import json
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.image import imread

from asr.acoustic.tree import LEAF, LEFT, RIGHT, TiedStates
from asr.formats.archive import read_archive
from asr.info.trees import MAX_DEPTH, format_trees, outline_trees, with_positions_merged
from asr.model.model import Model
from tests.support import random_triphones, write

STORED = Path(__file__).parents[1] / "stored" / "v1"
HMM = STORED / "triphone.model"


def rows_of(done):
    assert done.status == 0, done.err
    pairs = (line.partition(":") for line in done.out.splitlines() if line[:1].strip())
    return {label: text.strip() for label, _, text in pairs}


def saved(tmp_path, **changes):
    replace(Model.load(HMM), **changes).save(tmp_path / "model")
    return tmp_path / "model"


def with_tree(questions):
    """The stored acoustic model, with `questions` as the tree of the first state of ``a``.

    Each is (side, yes, no), and asks about vowels. An answer is a later question, or "leaf".
    """
    acoustic = Model.load(HMM).acoustic
    flat, count = TiedStates.monophone(len(acoustic.phones)), len(questions)
    leaves = {"leaf": count + 7, "other leaf": count + 8}
    asked = [(0, side, leaves.get(yes, yes), leaves.get(no, no)) for side, yes, no in questions]
    roots = np.where(flat.roots == LEAF, LEAF, flat.roots + count)
    roots[acoustic.phones.index("a"), 0] = 0
    vowels = np.isin([acoustic.phones], ["a", "e"])
    return replace(
        acoustic, tying=TiedStates(roots, np.vstack([asked, flat.nodes]), vowels, ("$v",))
    )


def chain(length):
    return with_tree([(LEFT, "leaf", n + 1) for n in range(length - 1)] + [(LEFT, "leaf", "leaf")])


@pytest.mark.parametrize("path", sorted(STORED.glob("*.model")), ids=lambda path: path.stem)
def test_every_kind_of_model_is_described(cli, path):
    header = read_archive(path)["model.json"]
    facts = json.loads(cli("info", path, "--json").out)
    assert (facts["kind"], facts["format_version"]) == (header["kind"], 1)
    assert (facts["bytes"], facts["words"]) == (path.stat().st_size, 3)
    assert facts["training"] == header["training"]
    done = cli("info", path)
    rows = rows_of(done)
    assert rows["Vocabulary"].startswith("3 words") and rows["Speech"].startswith("synthetic")
    assert rows["Trained on"].startswith("6 utterances")
    for key in header.get("settings") or header["features"] | header["search"]:
        assert f" {key}=" in done.out
    assert cli("info", path, "--words").out == "kar\nyağmur\nçığ\n"
    assert json.loads(cli("info", path, "--words", "--json").out) == ["kar", "yağmur", "çığ"]


def test_the_sizes_are_those_of_the_file(cli):
    members, facts = read_archive(HMM), json.loads(cli("info", HMM, "--json").out)
    assert (facts["gaussians"], facts["dimensions"]) == members["mixtures/means.npy"].shape
    assert facts["states"] == len(members["mixtures/offsets.npy"]) - 1
    assert ["sil", "sp", *facts["phones"]] == members["phones.json"]
    for order, count in enumerate(facts["ngrams"], 1):
        assert f"ngram {order}={count}\n" in members["lm.arpa"]
    assert len(facts["ngrams"]) == 2


def test_the_search_shown_is_the_tuned_one(cli, tmp_path):
    search = Model.load(HMM).search.changed({"language_weight": 19})
    out = cli("info", saved(tmp_path, search=search)).out
    assert "language_weight=19.0" in out and "language_weight=12" not in out


def test_a_closed_language_model_and_adaptations_are_told(cli, tmp_path):
    adaptations = [{"method": "map", "utterances": 1, "hours": 0.05}]
    training = {"closed_language_model": True, "hours": 12, "adaptations": adaptations, "by": "me"}
    rows = rows_of(cli("info", saved(tmp_path, training=training)))
    assert "Closed" in rows["Language model"] and "Speech" not in rows
    assert rows["Trained on"] == "12.0 hours" and rows["Also recorded"] == "by=me"
    assert rows["Adapted on"] == "1 utterance, 3.0 minutes (map)"


def test_an_imported_model_says_little_of_its_training(cli, tmp_path):
    rows = rows_of(cli("info", saved(tmp_path, training={"imported": "HTK"})))
    assert (rows["Imported from"], rows["Trained on"]) == ("HTK", "not recorded")
    assert "Closed" not in rows["Language model"]


def test_word_positions_are_named_only_where_their_trees_differ(cli, model):
    trees = json.loads(cli("info", model, "--tree", "a", "--json").out)
    assert set(trees) == {f"a {place}, state {n}" for place in "BIES" for n in (1, 2, 3)}
    *blocks, classes = cli("info", model, "--tree", "a").out.split("\n\n")
    drawn = []
    for block in blocks:
        phones, _, state = block.splitlines()[0].partition(", state ")
        places = "BIES" if phones == "a" else [each[-1] for each in phones.split(", ")]
        titles = [f"a {place}, state {state}" for place in places]
        assert all(trees[each] == trees[titles[0]] for each in titles)
        drawn += titles
    assert sorted(drawn) == sorted(trees) and len(blocks) < len(trees)
    assert classes.startswith("Classes") and " B " not in classes
    deep = outline_trees(chain(40), "a")
    assert with_positions_merged(deep) == deep


def test_a_tree_as_text(cli, tmp_path):
    acoustic = with_tree([(LEFT, 1, "leaf"), (RIGHT, "other leaf", "leaf")])
    blocks = cli("info", saved(tmp_path, acoustic=acoustic), "--tree", "a").out.split("\n\n")
    assert blocks[0].splitlines() == [
        "a, state 1",
        "  left: $v?",
        "  ├─yes─ right: $v?",
        "  │   ├─yes─ tied state 8, 1 Gaussian",
        "  │   └─no── tied state 7, 1 Gaussian",
        "  └─no── tied state 7, 1 Gaussian",
    ]
    assert [each.split("\n")[0] for each in blocks[1:3]] == ["a, state 2", "a, state 3"]
    assert blocks[3] == "Classes\n  $v = a e\n"
    assert list(json.loads(cli("info", HMM, "--tree", "sp", "--json").out)) == ["sp, state 1"]


def follow(stats, title, neighbours):
    """Read a drawing as a person would, from its title down to a tied state."""
    nodes, at = stats[title], 0
    while "tied_state" not in (node := nodes[at]):
        if "see" in node:
            nodes, at = stats[node["see"]], 0
            continue
        answer = "yes" if neighbours[node["side"]] in node["phones"] else "no"
        wanted = (node["depth"] + 1, answer)
        at = next(
            n for n in range(at, len(nodes)) if (nodes[n]["depth"], nodes[n]["answer"]) == wanted
        )
    return node["tied_state"]


def shared_branches():
    """Written out in full, this would have 2**60 leaves."""
    steps = [(n % 2, n + 1, n + 1) for n in range(60)]
    return with_tree([*steps, (RIGHT, "leaf", "other leaf")])


@pytest.mark.parametrize(
    "make",
    [lambda: random_triphones(np.random.default_rng(0)), shared_branches, lambda: chain(5000)],
    ids=["random", "shared", "deep"],
)
def test_a_drawing_leads_where_the_tree_does_and_grows_only_with_its_nodes(make):
    acoustic = make()
    stats = outline_trees(acoustic, "a")
    drawn = {each.title: [node.to_dict() for node in each.nodes] for each in stats}
    phones = acoustic.phones
    for left, right in itertools.product(range(5), repeat=2):
        neighbours = {"left": phones[left], "right": phones[right]}
        found = [follow(drawn, f"a, state {n}", neighbours) for n in (1, 2, 3)]
        assert found == acoustic.tying.lookup(left, phones.index("a"), right)
    lines = format_trees(stats).splitlines()
    assert len(lines) < 5 * len(acoustic.tying.nodes) and max(map(len, lines)) <= 100


def test_pictures(cli, tmp_path):
    model = saved(tmp_path, acoustic=chain(MAX_DEPTH + 2))
    for name in ("tree.png", "tree.png", "tree.SVG", "tree.SVG", "tree.pdf", "tree.pdf"):
        done = cli("info", model, "--tree", "a", "--picture", tmp_path / name)
        assert (done.status, done.out) == (0, ""), done.err
    ink = imread(tmp_path / "tree.png")[..., :3].min(axis=2) < 1
    assert ink.any() and not (ink[[0, -1]].any() or ink[:, [0, -1]].any())
    assert ElementTree.parse(tmp_path / "tree.SVG").getroot().tag.endswith("svg")
    assert "see branch 1" in (tmp_path / "tree.SVG").read_text("utf-8")
    assert (tmp_path / "tree.pdf").read_bytes().startswith(b"%PDF")


def test_mistakes(cli, tmp_path):
    notes = write(tmp_path / "notes.png", "not a picture")
    picture, deep = tmp_path / "tree.png", saved(tmp_path, acoustic=chain(600))
    for arguments, message in [
        ((tmp_path / "absent",), "There is no model"),
        ((notes,), "is damaged or is not a model"),
        ((HMM, "--tree", "q"), "no phone 'q'. It has: sil sp a"),
        ((HMM, "--tree", "a", "--words"), "not both"),
        ((HMM, "--picture", picture), "--tree PHONE"),
        ((HMM, "--tree", "a", "--picture", tmp_path / "tree.doc"), ".png, .svg or .pdf"),
        ((HMM, "--tree", "a", "--picture", notes), "is not a picture"),
        ((deep, "--tree", "a", "--picture", picture), "Leave out --picture"),
        ((STORED / "dtw-mfcc.model", "--tree", "a"), "has no trees"),
    ]:
        done = cli("info", *arguments)
        assert (done.status, done.out) == (1, "") and message in done.err
    assert notes.read_text() == "not a picture" and not picture.exists()
