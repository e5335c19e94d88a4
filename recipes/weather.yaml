description: >-
  Turkish weather forecasts in synthetic speech: sentences from a grammar, spoken by eSpeak NG with
  added noise. Neither the test sentences nor the test voices are used in training.
data:
  synthesis:
    grammar: lm/weather.jsgf
    train_voices: [default, m1, m2, m4, m5, m7, f1, f3, f4, f5, Andy, Annie, klatt, linda, paul, steph]
    test_voices: [m3, f2, Michael, belinda]
    train_sentences: 480
    test_sentences: 120
    lm_sentences: 20000
    snr_db: [15, 60]
language: tr
lm_words: [lm/weather.words, lexicon/turkish.places]
ngram:
  # People word things in ways that the grammar never does.
  smoothing: kneser_ney
  reserve: 0.15
# The few voices that a run holds out make too few errors to choose by. These two come from holding
# out all the training voices in turn. To repeat that, delete them, and run `--until model` with:
#   tuning.held_out=0.26 tuning.max_folds=4 tuning.min_words=9000 tuning.max_minutes=20
triphones:
  gaussians: 4
search:
  min_tokens: 500
