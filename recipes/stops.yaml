description: >-
  Tang's recognizer of the stops b, d, g, p, t and k in continuous speech: formant transitions,
  silent interval and voice onset time, alone and combined, beside our improvements and the HMMs.
study: stops
data:
  source: >-
    Get AN4 with 'git clone https://github.com/cmusphinx/an4', or the speaker slt from
    http://festvox.org/cmu_arctic/. For ARCTIC the folder must hold the Kaldi data directories
    train/ and test/, CMUdict's entries in lexicon.txt, and the phone times in phones.mlf.
    Without phones.mlf, the reference is our own alignment.
lexicon: auto
tuning:
  held_out: 0  # the HMMs decode no words here, so there is no word search to tune
