description: >-
  Brown's acoustic segmentation (1982): one template a word from each speaker, tested on that
  speaker's next takes. The paper had 30 calculator words from four people.
study: segments
data:
  split: parts_or_speakers
  synthesis:
    grammar: lm/commands.words
    train_voices: [default, m1, m2, m4, m5, m7, f1, f3, f4, f5, Andy, Annie, klatt, linda, paul, steph]
    test_voices: [m3, f2, Michael, belinda]
    takes: 4
lexicon: auto
