description: Short Turkish forecasts in synthetic speech, with much noise.
data:
  synthesis:
    grammar: forecasts.jsgf
    train_voices: [m1, m2, m4, f1, f3, f4]
    test_voices: [m3, f2, Michael, belinda]
    train_sentences: 150
    test_sentences: 80
    snr_db: [5, 25]
language: tr
triphones:
  word_positions: false
