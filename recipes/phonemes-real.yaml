description: >-
  Sakai and Nakagawa's three experiments with phoneme-dp, on recorded words. For the third, each
  speaker in turn is left out of training.
study: phonemes
lexicon: auto
data:
  source: >-
    Any corpus of isolated words will do, such as FSDD
    (https://github.com/Jakobovski/free-spoken-digit-dataset) with a lexicon.txt beside its
    recordings, or TurEV-DB (https://github.com/Xeonen/TurEV-DB).
  split: speakers
