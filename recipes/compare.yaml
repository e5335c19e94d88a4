description: >-
  The HMMs and the classical recognizers on the same isolated words, from speakers not trained on.
study: compare
data:
  split: parts_or_speakers
  synthesis:
    grammar: lm/commands.words
    train_voices: [default, m1, m2, m4, m5, m7, f1, f3, f4, f5, Andy, Annie, klatt, linda, paul, steph]
    test_voices: [m3, f2, Michael, belinda]
    takes: 4
lexicon: auto
