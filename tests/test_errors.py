"""Errors keep their codes on the way to whoever needs them, and nobody goes by their text."""

import ast
import pickle
import re
from pathlib import Path
from typing import get_args

import pytest

from asr.corpus.columns import Ambiguous
from asr.errors import AsrError, Code, error_record, reworded, some
from asr.runtime.options import OptionError

PACKAGE = Path(__file__).parents[1] / "asr"


@pytest.fixture(scope="module")
def nodes():
    """Every node of the package's source, with its place."""
    return [
        (f"{path}:{node.lineno}", node)
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.expr)
    ]


@pytest.fixture(scope="module")
def sites(nodes):
    """Each place that makes an error with a code, with the code and the names of its fields."""
    found = []
    for place, node in nodes:
        if isinstance(node, ast.Call):
            keywords = {each.arg: each.value for each in node.keywords}
            code = keywords.pop("code", None)
            if isinstance(code, ast.Constant):
                found.append((place, code.value, set(keywords)))
    return found


def test_a_message_alone_makes_an_error():
    error = AsrError("Mend it.")
    assert (str(error), error.code, error.fields) == ("Mend it.", None, {})
    assert error_record(error) == {"message": "Mend it."}


@pytest.mark.parametrize(
    "error",
    [
        AsrError("Too many.", code="too_many_texts", most=50),
        Ambiguous("Which?", code="bad_columns"),
        OptionError("Wrong.", "search.beam"),
    ],
)
def test_an_error_comes_back_whole_from_a_worker(error):
    returned = pickle.loads(pickle.dumps(error))
    assert (type(returned), returned.args, vars(returned)) == (type(error), error.args, vars(error))


def test_a_reworded_error_keeps_its_code_and_fields():
    error = AsrError("Too many.", code="too_many_texts", most=50)
    assert error_record(reworded(error, f"In a.txt: {error}")) == {
        "message": "In a.txt: Too many.",
        "error_code": "too_many_texts",
        "fields": {"most": 50},
    }


def test_a_list_names_the_characters_that_cannot_be_seen():
    named = "'<U+001B control character>', çığ<U+200D ZERO WIDTH JOINER> var"
    assert some(["'\x1b'", "çığ\u200d var"]) == named


def test_every_code_is_raised(sites):
    assert {code for _, code, _ in sites} == set(get_args(Code))


def test_every_code_that_the_page_translates_is_raised_with_the_fields_of_its_message(sites):
    source = (PACKAGE / "server/page/words.js").read_text("utf-8")
    lines = source.split("const SERVER_ERRORS = {\n")[1].split("\n};")[0].splitlines()
    messages = dict(line.strip().split(": ", 1) for line in lines)
    assert set(get_args(Code)) ^ set(messages) == {"bad_columns", "damaged_archive"}
    for place, code, fields in sites:
        assert set(re.findall(r"{(\w+)}", messages.get(code, ""))) <= fields, place


def test_no_two_of_the_pages_messages_have_one_key():
    source = (PACKAGE / "server/page/words.js").read_text("utf-8")
    for table in source.split("\n};"):
        keys = re.findall(r"(?m)^  (\S+):", table)
        assert len(keys) == len(set(keys))


def test_no_code_tests_the_text_of_an_error(nodes):
    text = r"str\((error|failure)\)"
    tests = rf" in {text}|{text} [=!]=|{text}\.(startswith|endswith|removeprefix|find)"
    for place, node in nodes:
        if isinstance(node, ast.Compare | ast.Attribute):
            assert not re.search(tests, ast.unparse(node)), place
