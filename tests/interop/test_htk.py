"""HTK's files, both ways."""

import json
import re
import shutil
from itertools import product

import numpy as np
import pytest
from scipy.stats import multivariate_normal

import asr
from asr.corpus.layouts import read_corpus
from asr.formats.htk_config import read_htk_config
from asr.formats.htk_features import read_htk_features
from asr.formats.htk_models import read_hmm_set
from asr.formats.phone_classes import read_phone_classes
from asr.model.model import Model
from tests.support import write, write_audio

HCOPY = "formats/htk-features"


@pytest.mark.parametrize("number", range(1, 8))
def test_hcopys_configurations_give_hcopys_files(cli, shared, tmp_path, number):
    names = ("kaldi/test.wav", f"kaldi/hcopy{number}.conf", f"kaldi/test.wav.fea_htk.{number}")
    if number == 7:
        names = ("pyhtk/file.raw", "pyhtk/hcopy8k.conf", "pyhtk/file8k.htk")
    audio, config, theirs = (shared / HCOPY / name for name in names)
    assert cli("features", audio, tmp_path / "ours", "--htk-config", config).status == 0
    assert (tmp_path / "ours").read_bytes()[:12] == theirs.read_bytes()[:12]
    assert cli("features", theirs, tmp_path / "theirs.npy").status == 0
    expected = np.load(tmp_path / "theirs.npy")
    np.testing.assert_array_equal(expected.ravel(), np.fromfile(theirs, ">f4", offset=12))
    np.testing.assert_allclose(read_htk_features(tmp_path / "ours").values, expected, atol=1e-3)


@pytest.mark.parametrize("rate", [22050, 44100])
def test_a_sample_period_that_htk_truncates(cli, shared, tmp_path, rate):
    folder, out = shared / "cases/htk", tmp_path / "ours"
    cli("features", folder / f"{rate}.wav", out, "--htk-config", folder / "hcopy.conf")
    ours, theirs = (read_htk_features(each).values for each in (out, folder / f"{rate}.mfc"))
    np.testing.assert_allclose(ours, theirs, atol=1e-3)


def test_compression_checksum_energy_and_mean_as_the_htk_book_has_them(cli, tmp_path):
    audio, out = write_audio(tmp_path / "a.wav"), tmp_path / "a.mfc"

    def made(text):
        config = write(tmp_path / "config", text)
        assert cli("features", audio, out, "--htk-config", config).status == 0
        return read_htk_features(out).values

    plain = made("TARGETKIND = MFCC_E\nENORMALISE = F\n")
    packed = made("HPARM: TARGETKIND = MFCC_E_Z # comment\nSAVECOMPRESSED = T\n")
    energy = 1 - 0.1 * np.minimum(plain[:, -1].max() - plain[:, -1], np.log(1e5))
    expected = np.column_stack([plain[:, :-1] - plain[:, :-1].mean(axis=0), energy])
    np.testing.assert_allclose(packed, expected, atol=1e-3)
    data, checksum = out.read_bytes(), 0
    for short in np.frombuffer(data[12:-2], ">u2").tolist():
        checksum = (checksum * 65536 + short) % 36897
    assert int.from_bytes(data[-2:]) == checksum and int.from_bytes(data[:4]) == len(plain) + 4
    out.write_bytes(data[:200] + bytes([data[200] ^ 1]) + data[201:])
    assert "checksum is wrong" in cli("features", out, tmp_path / "a.npy").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("TARGETKIND = PLP_0", "Only MFCC"),
        ("TARGETKIND = MFCC\nDELTAWINDOW = 3", "DELTAWINDOW = 3 is not supported"),
        ("TARGETKIND = MFCC\nNUMCHANS = many", "NUMCHANS cannot be 'many'"),
        ("TARGETKIND MFCC", "line 1"),
        ("NUMCHANS = 20", "needs a TARGETKIND"),
    ],
)
def test_a_configuration_that_cannot_be_followed_is_refused(cli, tmp_path, line, message):
    options = ("--htk-config", write(tmp_path / "config", line))
    assert message in cli("features", write_audio(tmp_path / "a.wav"), tmp_path / "b", *options).err


def transcribed(cli, model, data, *options):
    done = cli("transcribe", model, data, "--format", "ctm", *options)
    assert done.status == 0 and done.out
    return done.out


def triphones_of_word_pairs(dictionary):
    """What HVite may ask for: it passes over `sp`, and `sil` is a context."""
    rows = [line.split()[1:] for line in dictionary.read_text("utf-8").splitlines()]
    words = {tuple(x for x in row if x == "sil" or re.fullmatch(".+_[BIES]", x)) for row in rows}
    pairs = (("sil", *one, *two, "sil") for one, two in product(words, words))
    found = {x[n - 1 : n + 2] for x in pairs for n in range(1, len(x) - 1) if x[n] != "sil"}
    return sorted(found)


@pytest.mark.parametrize("positions", [True, False])
def test_a_model_comes_back_from_htks_files_with_the_same_results(
    cli, model, corpus, tmp_path, positions
):
    folder, again = tmp_path / "htk", tmp_path / "again"
    if not positions:
        model = tmp_path / "plain"
        asr.train(corpus, model, settings={"triphones.word_positions": False, "tuning.held_out": 0})
    assert cli("export", "htk", model, folder).status == 0
    assert "--force" in cli("export", "htk", model, folder).err
    expected, ours = transcribed(cli, model, corpus), Model.load(model).acoustic
    assert ours.tying.depends_on_context.any()
    triphones = list(product([0, *range(2, len(ours.phones))], repeat=3))[::17]
    if positions:
        needed = triphones_of_word_pairs(folder / "dict")
        listed = {x.split()[0] for x in (folder / "tiedlist").read_text("utf-8").splitlines()}
        assert len(needed) > 300 and {"{}-{}+{}".format(*each) for each in needed} <= listed
        triphones = [[ours.phones.index(x.replace("_", " ")) for x in each] for each in needed]
    for absent in ("nothing", "trees"):  # then the tied list alone must do
        (folder / absent).unlink(missing_ok=True)
        assert cli("import", "htk", folder, again).status == 0
        assert transcribed(cli, again, corpus) == expected
        theirs = Model.load(again).acoustic
        frames = np.random.default_rng(0).normal(size=(2, 39))
        one, two = (each.mixtures.score(frames) for each in (ours, theirs))
        places = [theirs.phones.index(phone) for phone in ours.phones]
        assert Model.load(again).lexicon.entries["muş"][0].phones == ("m", "u", "ş")
        for triphone in triphones:
            states = theirs.tying.lookup(*(places[each] for each in triphone))
            np.testing.assert_allclose(one[:, ours.tying.lookup(*triphone)], two[:, states], 1e-4)
    assert transcribed(cli, model, corpus, "--grammar", folder / "wdnet") == expected
    assert read_phone_classes(folder / "questions.hed")
    decoding = read_htk_config(folder / "hvite.conf")
    assert decoding["FORCECXTEXP"] == decoding["ALLOWXWRDEXP"] == "T"
    assert "SOURCEFORMAT" not in decoding and decoding["STARTWORD"] == "SENT-START"

    (folder / "asr.json").unlink()  # what is left is what HTK would see
    assert cli("import", "htk", folder, again, "--language", "tr").status == 0
    assert Model.load(again).front_end.settings.normalize == "file"


def test_the_htk_trained_model_scores_as_its_numbers_say(cli, shared, tmp_path):
    folder, lexicon = shared / "formats/htk-model", shared / "corpora/arctic-slt/lexicon.txt"
    assert cli("import", "htk", folder, tmp_path / "m", "--lexicon", lexicon).status == 0
    acoustic = Model.load(tmp_path / "m").acoustic
    assert (len(acoustic.phones), acoustic.mixtures.states) == (70, 207)
    assert acoustic.tying.lookup(0, 1, 0) == acoustic.tying.lookup(0, 0, 0)[1:2]
    lines = (folder / "hmmdefs").read_text().splitlines()
    mean, variance = (np.array(lines[n].split(), float) for n in (5, 7))
    frame = mean[None] + 1
    found = acoustic.mixtures.score(frame)[0, acoustic.tying.lookup(0, 1, 0)[0]]
    assert found == pytest.approx(multivariate_normal(mean, variance).logpdf(frame), abs=0.01)


MACROS = """~o <VecSize> 2 <MFCC> <nullD> <diagC>
~u "u" <Mean> 2 1 2
~v v <Variance> 2 1 1
~m "m" ~u "u" ~v v <GConst> 3.6
~s "s" <NumMixes> 3 <Mixture> 1 0.25 ~m "m" <Mixture> 3 0.75 <Mean> 2 0 0 ~v "v"
~t "T" <TransP> 3  0 1 0  0 .5 .5  0 0 0
"""


def hmm(name, state='~s "s"'):
    return f'~h "{name}" <BeginHMM> <NumStates> 3 <State> 2 {state} ~t "T" <EndHMM>\n'


@pytest.fixture
def tiny(tmp_path):
    other = "<Mean> 2 5 5 ~v v"
    write(tmp_path / "h/macros", MACROS)
    write(tmp_path / "h/hmmdefs", hmm("sil") + hmm("a") + hmm("\\305\\237") + hmm("a+a", other))
    write(tmp_path / "h/config", "NUMCEPS = 2\n")
    write(tmp_path / "h/tiedlist", "sil\na\nş\na+a\nş-a+ş a+a\n")
    write(tmp_path / "h/dict", "SENT-END [] sil\n\\'A\\305\\237 [x] a \\305\\237 sp\n")
    return tmp_path / "h"


def test_macros_biphones_and_a_shorter_vector(cli, tiny):
    assert read_hmm_set([tiny / "macros"]).of_type("~s")["s"].weights.tolist() == [0.25, 0.75]
    assert cli("import", "htk", tiny, tiny / "m").status == 0
    model = Model.load(tiny / "m")
    assert model.acoustic.phones == ("sil", "sp", "a", "ş") and model.lm.vocabulary == ["'aş"]
    means = model.acoustic.mixtures.means[model.acoustic.mixtures.offsets[:-1], 0]
    found = [means[model.acoustic.tying.lookup(a, 2, b)[0]] for a, b in product((0, 3), (0, 2, 3))]
    assert found == [1, 5, 1, 1, 5, 5]


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("macros", "<diagC>", "<FullC>", "line 1: only diagonal"),
        ("macros", "1 2\n", "1\n", "line 2: expected 2 numbers"),
        ("macros", "<MFCC>", "<PLP>", "Only MFCC"),
        ("hmmdefs", '"s"', '"other"', "macro ~s that has been defined"),
        ("hmmdefs", '"sil"', '"quiet"', "models that the files lack: sil"),
        ("hmmdefs", '"sil" ', '"sil"\n:\x00', "binary form"),
        ("config", "2", "3", "Check its NUMCEPS"),
        ("dict", " a ", " b ", "No word of"),
    ],
)
def test_faults_in_htks_files_are_named(cli, tiny, name, old, new, message):
    write(tiny / name, (tiny / name).read_text().replace(old, new))
    assert message in cli("import", "htk", tiny, tiny / "m").err and not (tiny / "m").exists()


def test_training_on_hcopys_features_is_training_on_the_audio(cli, corpus, tmp_path):
    text = "SOURCERATE = 625\nTARGETKIND = MFCC_E_D_A_Z\nSAVECOMPRESSED = T\n"
    options = ("--htk-config", write(tmp_path / "config", text), "--set", "tuning.held_out=0")
    assert cli("train", corpus, tmp_path / "m", *options).status == 0
    for part in ("train", "test"):
        arguments = (tmp_path / "m", corpus / part, tmp_path / part, "--compress", "--checksum")
        assert cli("export", "features", *arguments).status == 0
    shutil.copy(tmp_path / "m", tmp_path / "from-audio")
    assert cli("train", tmp_path / "train", tmp_path / "m", *options).status == 0
    for model, data in product(("m", "from-audio"), (corpus / "test", tmp_path / "test")):
        heard = write(tmp_path / "heard", cli("transcribe", tmp_path / model, data).out)
        assert json.loads(cli("score", corpus, heard, "--json").out)["wer"] <= 10
    audio = read_corpus(corpus / "test").utterances[0]
    live = cli("live", tmp_path / "m", "--input", audio.audio.path, "--format=json").out
    assert json.loads(live.splitlines()[-1])["written"].lower()[:4] == audio.text.lower()[:4]


def test_features_made_otherwise_are_refused(cli, model, tmp_path):
    cli("features", write_audio(tmp_path / "a.wav"), tmp_path / "a.mfc")
    assert "--htk-config" in cli("transcribe", model, tmp_path / "a.mfc").err


@pytest.mark.parametrize("kind", ["kaldi", "htk"])
def test_an_exported_corpus_reads_back_alike(cli, corpus, recognizer, tmp_path, kind):
    folder = tmp_path / "dış klasör"
    assert cli("export", kind, corpus / "test", folder).status == 0
    old, new = (read_corpus(each).utterances for each in (corpus / "test", folder))
    assert [(u.id, u.speaker) for u in new] == [(u.id, u.speaker) for u in old]
    assert asr.score(corpus / "test", {u.id: u.text for u in new}).errors == 0
    assert list(recognizer.transcribe_all(folder)) == list(recognizer.transcribe_all(corpus))


def test_kaldis_ids_are_sorted_and_begin_with_their_speaker(cli, tmp_path):
    for name in ("Ali Can/z", "Ali/ç", "Ali/a", "top"):
        write(write_audio(tmp_path / f"data/{name}.flac").with_suffix(".txt"), "5 İL")
    cli("export", "kaldi", tmp_path / "data", tmp_path / "out")
    assert (tmp_path / "out/spk2utt").read_text().splitlines() == [
        "Ali Ali-a Ali-ç",
        "Ali_Can Ali_Can-z",
        "top top",
    ]
    assert (tmp_path / "out/text").read_text().startswith("Ali-a beş il\nAli-ç beş il\n")


def test_an_mlf_of_results_is_scored_as_hresults_prints_it(cli, model, corpus, tmp_path):
    heard = write(tmp_path / "a.mlf", cli("transcribe", model, corpus, "--format", "mlf").out)
    assert heard.read_text().count("#!MLF!#") == 1
    assert json.loads(cli("score", corpus, heard, "--json").out)["wer"] <= 5
    reference = write(tmp_path / "ref", "a bir iki üç\nb dört beş\n")
    lines = cli("score", reference, write(tmp_path / "hyp", "a bir on\nb dört beş\n"), "--hresults")
    assert [line for line in lines.out.splitlines() if line[0] != " "] == [
        "====================== HTK Results Analysis =======================",
        "------------------------ Overall Results --------------------------",
        "SENT: %Correct=50.00 [H=1, S=1, N=2]",
        "WORD: %Corr=60.00, Acc=60.00 [H=3, D=1, S=1, I=0, N=5]",
        "===================================================================",
    ]
