"""The settings of acoustic training."""

from typing import Annotated

from pydantic import Field

from asr.runtime.options import Options


class TrainingSettings(Options):
    """These apply to every Baum-Welch pass."""

    beam: float = Field(default=120.0, gt=0, le=600)
    """The pruning beam of the forward pass, in natural log units. An utterance that fails is tried
    again with 600."""
    variance_floor: float = Field(default=0.01, gt=0, le=1)
    """The smallest variance, as a share of the variance of all frames."""
    variance_smoothing: float = Field(default=40.0, ge=0)
    """Each variance is smoothed towards the average, which counts as this many frames. 0 gives the
    maximum-likelihood estimate."""
    frames_per_gaussian: float = Field(default=20.0, ge=1)
    """A state's Gaussians are split only while each keeps this many frames."""
    passes_per_split: int = Field(default=4, ge=1)
    """The number of passes after each doubling of the mixtures."""
    realign_every: int = Field(default=4, ge=1)
    """After a split, only one pass in this many runs forward-backward, counting back from the last.
    The others reuse its state occupancies, update only the Gaussians, and are left out of the
    likelihood curve. 1 is plain Baum-Welch, which is slower."""
    final_passes: int = Field(default=2, ge=1)
    """The number of passes on all the data, after tuning."""
    max_misfit: float = Field(default=8.0, gt=0)
    """An utterance is skipped if its log likelihood per frame is this far below what the best state
    at each frame would give."""
    max_skipped: float = Field(default=0.25, ge=0, le=1)
    """Training stops if more than this share of the utterances is skipped."""
    suit_speakers: bool = False
    """With fewer than ten known speakers, change some defaults to suit their number."""


class MonophoneSettings(Options):
    """The first models, with one HMM for each phone whatever its neighbours are."""

    flat_start_passes: int = Field(default=16, ge=1)
    """The number of first passes, over which the acoustic scale rises from 0.02 to 1."""
    flat_start_minutes: float = Field(default=5.0, gt=0)
    """Those passes use an even sample of at most this much speech."""
    gaussians: int = Field(default=4, ge=1, le=256)
    """The most Gaussians in a state."""


class TriphoneSettings(Options):
    """Phone models that depend on their neighbours, and the decision trees that tie their
    states."""

    enabled: bool = True
    """`false` stops training after the monophones."""
    cross_word: bool = True
    """Let a phone's context reach into the next word. `false` gives word-internal triphones."""
    word_positions: bool = True
    """Let the trees ask where in its word a phone is. Unless it is given, it is off for isolated
    words and word-internal triphones, whose contexts tell that already, and with `lda` or
    `hybrid`."""
    questions: str = "auto"
    """The phone classes that the trees ask about. `auto` takes `lexicon/turkish.questions` or
    `lexicon/arpabet.questions` if one suits the phone set, and otherwise clusters classes from the
    data, as `clustered` always does. Both also ask about single phones. `thesis` asks only Patlar's
    24 questions. A path names a file of `name: phone phone ...` lines or HTK's `QS` lines, and only
    its classes are used."""
    min_gain: float = Field(default=700.0, ge=0)
    """A node is split only if the log likelihood gains this much."""
    min_occupancy: float = Field(default=50.0, gt=0)
    """A node is split only if each side has this many frames."""
    max_states: int = Field(default=4000, ge=1)
    """The most tied states."""
    gaussians: int | None = Field(default=None, ge=1, le=256)
    """The most Gaussians in a state. With `null`, held-out data chooses among
    `tuning.gaussians`."""


class AugmentationSettings(Options):
    """Altered copies of the training speech. Only `lda`, `sat`, `mmi` and `hybrid` use them."""

    speeds: tuple[Annotated[float, Field(ge=0.7, le=1.4)], ...] = ()
    """Add a copy of the speech at each of these speeds, such as `[0.9, 1.1]`."""
    noisy: int = Field(default=0, ge=0, le=20)
    """Add this many copies with noise, room echo and a telephone channel."""


class LdaSettings(Options):
    """New triphones, trained on an LDA projection of the static features of nine frames."""

    enabled: bool = False
    """Run this stage."""
    dimensions: int = Field(default=40, ge=1, le=100)
    """The number of dimensions after the projection."""
    mllt: bool = True
    """Rotate the projection by MLLT, so that it suits diagonal covariances."""
    word_positions: bool = True
    """Let the new trees ask where in its word a phone is."""


class SatSettings(Options):
    """Speaker-adaptive training. Such a model also adapts to each speaker while decoding."""

    rounds: int = Field(default=0, ge=0, le=20)
    """The number of rounds. 0 leaves the stage out."""


class MmiSettings(Options):
    """Boosted MMI training of the mixtures of the last decoding pass."""

    passes: int = Field(default=0, ge=0, le=50)
    """The number of passes. 0 leaves the stage out."""
    acoustic_scale: float = Field(default=0.1, gt=0, le=1)
    """The log likelihoods are multiplied by this."""
    boost: float = Field(default=0.3, ge=0, le=5)
    """A competing path gains this much for each frame that it spends in a wrong phone."""
    smoothing: float = Field(default=50.0, gt=0)
    """Each Gaussian is smoothed towards its old value, which counts as this many frames."""


class HybridSettings(Options):
    """Scores for the tied states from Whisper's encoder, in place of the GMM's."""

    enabled: bool = False
    """Run this stage. It needs `features.shift_ms=10` and `features.trim=false`."""
    encoder: str = Field(default="openai/whisper-small", min_length=1)
    """The encoder's name on the Hugging Face hub, or a folder with its `model.safetensors`."""
    layers: tuple[Annotated[int, Field(ge=1, le=64)], ...] = ()
    """The layers to read, counted from 1. Later ones are not run. `[]` is the last layer and the
    one two before it."""
    dimensions: int = Field(default=120, ge=1, le=500)
    """The number of dimensions after the LDA projection."""
    shrinkage: float = Field(default=0.1, ge=0, le=100)
    """This many times the mean within-state variance is added to each variance. Raise it when the
    speech to be recognised is unlike the training speech."""
    acoustic_scale: float = Field(default=0.25, ge=0.001, le=1)
    """The log likelihoods are multiplied by this."""
