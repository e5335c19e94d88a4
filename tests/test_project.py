"""The project's own rules: layers, and a manual that matches the settings."""

import ast
import re
import runpy
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest
import yaml

from asr.experiment.recipe import load_recipe, packaged_recipes
from asr.pipeline.settings import PRESETS, preset_settings

ROOT = Path(__file__).parents[1]
SETTINGS_PAGE = ROOT / "docs/settings.md"


def layers():
    """The lines of the architecture page's drawing, top first. A folder's name ends in a slash."""
    drawing = (ROOT / "docs/architecture.md").read_text().split("```")[1].strip().splitlines()
    return [re.split(" {3,}", line)[0].split() for line in drawing]


@pytest.fixture(scope="module")
def imports():
    """The package's modules, each with those of them that it imports, early or late."""
    files = {}
    for path in (ROOT / "asr").rglob("*.py"):
        parts = path.relative_to(ROOT).with_suffix("").parts
        files[".".join(parts).removesuffix(".__init__")] = path
    graph = {module: set() for module in files}
    for module, path in files.items():
        package = ".".join(path.parent.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                graph[module] |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                names = (f"{source}.{each.name}" for each in node.names)
                graph[module] |= {name if name in files else source for name in names}
    return {module: imported & files.keys() for module, imported in graph.items()}


def test_the_drawing_has_every_folder_and_loose_module_once(imports):
    tops = {module.split(".")[1] for module in imports if module not in ("asr", "asr.__main__")}
    present = [f"{top}/" if (ROOT / "asr" / top).is_dir() else top for top in tops]
    assert sorted(name for layer in layers() for name in layer) == sorted(present)
    assert {name for name in present if not name.endswith("/")} == {"recognizer", "errors"}


def test_imports_point_downward_as_the_architecture_page_says(imports):
    depth = {name.rstrip("/"): index for index, layer in enumerate(layers()) for name in layer}
    depth["__main__"] = 0
    for module, imported in imports.items():
        for other in imported:
            if "asr" not in (module, other):  # which only gathers the public names and the version
                assert depth[other.split(".")[1]] >= depth[module.split(".")[1]], (module, other)


def test_no_modules_import_each_other_in_a_circle(imports):
    graph = {module: imported for module, imported in imports.items() if module != "asr"}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        pytest.fail(" <- ".join(error.args[1]))


def test_the_search_and_its_network_need_neither_mixtures_nor_cepstra(imports):
    """Not even through another module, so they work on anyone's scores."""
    unwanted = {f"asr.acoustic.{name}" for name in ("model", "mixtures", "quantized", "tiles")}
    unwanted |= {"asr.features.mfcc", "asr.features.mfcc_front_end"}
    assert unwanted <= imports.keys()
    chains = [[module] for module in imports if module.startswith(("asr.search", "asr.network"))]
    seen = set()
    while chains:
        chain = chains.pop(0)
        assert chain[-1] not in unwanted, " -> ".join(chain)
        chains += [[*chain, other] for other in imports[chain[-1]] - seen]
        seen |= imports[chain[-1]]


def test_decoding_and_search_name_neither_cepstra_nor_mixtures():
    """Decoding is handed a whole model, so its imports cannot show what it reaches into."""
    for path in (*ROOT.glob("asr/decoding/**/*.py"), *ROOT.glob("asr/search/*.py")):
        allowed = {"mixture"} if path.name == "fmllr_scorer.py" else set()
        assert set(re.findall("mixture|gaussian|mfcc|cepstr", path.read_text().lower())) <= allowed


def test_the_files_that_the_architecture_page_names_exist():
    paths = [path.as_posix() for top in ("asr", "tests") for path in (ROOT / top).rglob("*.py")]
    for name in re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text()):
        assert any(path.endswith(f"/{name}") for path in paths), name


def test_the_settings_page_is_what_the_code_generates():
    generator = runpy.run_path(ROOT / "docs/make_settings_page.py")
    assert SETTINGS_PAGE.read_text() == generator["page"](), "Run 'make settings-page'."


def test_the_settings_page_has_every_training_setting_with_its_default():
    training = SETTINGS_PAGE.read_text().split("\n## Training")[1].split("\n## ")[0]
    documented = {
        section.split()[0]: {
            key: yaml.safe_load(default)
            for key, default in re.findall(r"^\| `(\w+)` \| `(.*?)` \|", section, re.M)
        }
        for section in training.split("\n### ")[1:]
    }
    assert documented == preset_settings("standard").model_dump(mode="json")


def test_the_settings_page_has_every_preset_with_all_that_it_changes():
    section = SETTINGS_PAGE.read_text().split("\n## Presets")[1].split("\n## ")[0]
    documented = {}
    for table in re.findall(r"(?:^\|.*\n)+", section, re.M):
        (_, *names), _, *rows = (
            [cell.strip(" `") for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        for column, name in enumerate(names, 1):
            changes = {row[0]: yaml.safe_load(row[column]) for row in rows if row[column]}
            documented[name] = preset_settings("standard").changed(changes)
    assert documented == {name: preset_settings(name) for name in PRESETS}


def test_every_packaged_recipe_loads_and_is_in_the_manual():
    manual = (ROOT / "docs/recipes.md").read_text()
    for name in packaged_recipes():
        assert load_recipe(name, {})[0].settings.description and f"| `{name}` |" in manual
