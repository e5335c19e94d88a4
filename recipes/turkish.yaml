description: >-
  Any Turkish corpus, as downloaded: Common Voice, FLEURS, the ISSAI Turkish Speech Corpus or
  MediaSpeech. It keeps to the corpus's own parts, or else tests on a fifth of it, with a vocabulary
  of frequent words and syllables.
data:
  source: docs/inputs.md says where to download each corpus. Give the folder that it unpacks to.
  split: parts_or_share
  dev: dev
  max_hours: 20
  max_test_hours: null
language: tr
ngram:
  order: 3
  smoothing: kneser_ney
  discount: 0.8
  units: syllables
tuning:
  language_weights: [8, 12, 16]
  insertion_penalties: [-15, 0, 15]
decode:
  systems: [triphone]
  language_model: unseen
