"""Which changes to the code make a cached entry stale."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from asr.runtime import user_cache

MAKERS = ["asr.lm.store", "asr.search.expansion", "asr.search.vocabulary"]


@pytest.mark.parametrize("module", MAKERS[1:])  # these use all that their packages import
def test_every_module_that_python_imports_counts(module):
    code = f"import sys, {module}; print(*(x for x in sys.modules if x.startswith('asr.')))"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    files = {user_cache._ROOT / f"{name.replace('.', '/')}.py" for name in done.stdout.split()}
    modules = set(filter(Path.is_file, files))
    assert len(modules) > 5 and modules <= user_cache._imported_by(module)


@pytest.mark.parametrize(
    ("edited", "stale"),
    [
        ("server/app.py", []),
        ("cli/recognition.py", []),
        ("training/baum_welch.py", []),
        ("features/mfcc.py", []),
        ("language/turkish/pronunciation.py", MAKERS[1:]),
        ("network/junctions.py", MAKERS[1:]),
        ("lm/ngram.py", MAKERS),
    ],
)
def test_only_related_code_changes_the_digest(tmp_path, monkeypatch, edited, stale):
    ignored = shutil.ignore_patterns("__pycache__", "*.model")
    shutil.copytree(user_cache._ROOT / "asr", tmp_path / "asr", ignore=ignored)
    monkeypatch.setattr(user_cache, "_ROOT", tmp_path)
    digest = user_cache.code_digest.__wrapped__
    before = {module: digest(module) for module in MAKERS}
    with (tmp_path / "asr" / edited).open("a") as file:
        file.write("\n")
    assert [module for module in MAKERS if digest(module) != before[module]] == stale
