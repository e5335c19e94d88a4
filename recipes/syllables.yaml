description: >-
  Ersoy's syllable templates (1986): recognition by templates a syllable, the work that each pruning
  rule saves, and the confusions. The paper had 19 words from four people.
study: syllables
data:
  split: parts_or_speakers
  synthesis:
    grammar: lm/commands.words
    train_voices: [default, m1, m2, m4, m5, m7, f1, f3, f4, f5, Andy, Annie, klatt, linda, paul, steph]
    test_voices: [m3, f2, Michael, belinda]
    takes: 4
lexicon: auto
turkish:
  phones: letters  # one vowel a syllable, for the aligned boundaries
