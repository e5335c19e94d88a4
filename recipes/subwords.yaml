description: >-
  Open vocabulary in synthetic Turkish: a model of whole words against one of frequent words and
  syllables, from the same text, on held-out sentences in unseen voices.
data:
  source: >-
    It is a .txt file of Turkish sentences, one a line, such as Common Voice's (CC0) in
    https://github.com/common-voice/common-voice under server/data/tr.
  synthesis:
    train_voices: [default, m1, m2, m4, m5, m7, f1, f3, f4, f5, Andy, Annie, klatt, linda, paul, steph]
    test_voices: [m3, f2, Michael, belinda]
    train_sentences: 1200
    test_sentences: 300
    lm_sentences: 1000000
language: tr
ngram:
  order: 3
  smoothing: kneser_ney
  discount: 0.8
tuning:
  max_minutes: 3
  language_weights: [8, 12, 16]
  insertion_penalties: [-15, 0, 15]
decode:
  systems: [triphone]
grid:
  ngram.units: [words, syllables]
