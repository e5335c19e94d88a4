"""The manual's way from a Wikipedia download to a server, on a mock of the download."""

import shlex

import httpx
import pyarrow
from huggingface_hub.utils import filter_repo_objects
from pyarrow import parquet

from tests.docs.clone import Clone
from tests.docs.pages import ROOT, read_blocks
from tests.support import said, write, write_audio

SHARDS = [f"20231101.tr/train-0000{n}-of-00002.parquet" for n in (0, 1)]
ARTICLE = (
    "Ankara (Yunanca: Ἄγκυρα), Türkiye'nin başkentidir. Şehirde büyük bir kütüphane vardır.\n\n"
    "Tarihçe \nSultan II. Mahmud 19. yüzyılda yaşadı. {}\n\nАнкара — столица Турции.\n\nKaynakça"
)
RARE = ["Kalesi eskidir.", "Müzeleri ünlüdür.", "Nüfusu 5.803.482'dir."]


def download(command, folder):
    """What ``hf download`` leaves: the repository's files that are included, and its records."""
    _, _, repository, *options = shlex.split(command)
    flags = dict(zip(options[::2], options[1::2], strict=True))
    assert (repository, flags["--repo-type"]) == ("wikimedia/wikipedia", "dataset")
    files = [*SHARDS, "20231101.en/train-00000-of-00041.parquet", "README.md"]
    assert list(filter_repo_objects(files, allow_patterns=flags["--include"])) == SHARDS
    top = folder / flags["--local-dir"]
    write(top / ".cache/huggingface/.gitignore", "*")
    for shard in SHARDS:
        write(top / f".cache/huggingface/download/{shard}.metadata", "b04c8d1\n")
        rows = [{"id": "1", "url": "", "title": "Ankara", "text": ARTICLE.format(x)} for x in RARE]
        (top / shard).parent.mkdir(exist_ok=True)
        parquet.write_table(pyarrow.Table.from_pylist(rows), top / shard)


def test_the_commands_lead_to_a_server_that_hears_wikipedias_words(hub, tmp_path):
    hub("openai/whisper-small")
    block = read_blocks(ROOT / "docs/language-models.md")[0]
    fetch, *commands, serve = block.commands
    download(fetch, tmp_path)
    clone = Clone(tmp_path)
    commands.insert(0, "source .venv/bin/activate")
    output = "".join(clone.run_once(command, block) for command in commands)
    assert "left out 6 of 42 sentences" in output
    speech = tmp_path / "speech.wav"
    write_audio(speech, said("Şehirde büyük bir kütüphane vardır"))
    with clone.started(f"{serve} --port 0", serve) as terminal:
        address = terminal.read_address()
        answer = httpx.post(
            f"{address}v1/audio/transcriptions",
            files={"file": speech.read_bytes()},
            timeout=300,
            trust_env=False,
        )
    assert "büyük bir kütüphane" in answer.json()["text"]
