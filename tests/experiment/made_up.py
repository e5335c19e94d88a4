"""Results with chosen words, written as a study writes them, with no training."""

from asr.audio.source import Audio
from asr.corpus.utterance import Utterance
from asr.experiment.report.listing import Tested as Listed  # pytest would collect that name
from asr.experiment.studies.findings import Findings, confusion_table
from asr.scoring.compare import align_texts


def write_study(exp, references, systems, *, speakers=None, audio=None, audio_mb=2, **settings):
    """`systems` has each one's hypotheses where they are not the references. `audio` is by ID."""
    findings, speakers = Findings(synthetic=False), speakers or {}
    utterances = [Utterance(key, (audio or {}).get(key, Audio(exp / "none"))) for key in references]
    for name, wrong in systems.items():
        aligned = align_texts(references, references | wrong, str.split, speakers)
        score = findings.add_row(name, "test", aligned)
        findings.tested.append(Listed(name, score, aligned, utterances, {}))
        findings.tables.append(confusion_table(name, aligned[0].pairs)._replace(printed=True))
    recipe = {"description": "", "report": {"audio_mb": audio_mb}, **settings}
    findings.write(exp, exp.name, recipe, jobs=2)
    return exp
