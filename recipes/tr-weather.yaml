description: >-
  The built-in model: a hybrid trained on general Turkish in synthetic speech, with the language
  model of the weather recipe. It is tested on forecasts in synthetic voices that it has not heard.
preset: hybrid
data:
  source: >-
    It is a .txt file of general Turkish, one sentence a line. The built-in model had the 16,449
    sentences of Common Voice's collection (CC0): server/data/tr/sentence-collector.txt in
    https://github.com/common-voice/common-voice.
  synthesis:
    test_grammar: lm/weather.jsgf
    train_voices: [
      default, adam, Alex, Alicia, Andrea, Andy, anika, Annie, announcer, antonio, AnxiousAndy,
      aunty, benjamin, boris, caleb, david, Denis, Diogo, ed, edward, edward2, f1, f3, f4, f5,
      Gene, Gene2, grandma, grandpa, gustave, Henrique, Hugo, ian, iven, iven2, iven3, iven4,
      Jacky, john, kaukovalta, klatt, klatt2, klatt3, klatt4, klatt5, klatt6, Lee, linda, m1, m2,
      m4, m5, m6, m7, m8, marcelo, Marco, Mario, max, michel, miguel, Mike, mike2, Nguyen,
      norbert, pablo, paul, pedro, quincy, Reed, RicishayMax, RicishayMax2, RicishayMax3, rob,
      robert, sandro, shelby, steph, steph2, steph3, Storm, travis, victor, zac
    ]
    test_voices: [m3, f2, Michael, belinda]
    train_sentences: 2000
    test_sentences: 120
    lm_sentences: 20000
    speed: [130, 215]
    pitch: [25, 75]
    snr_db: [20, 60]
language: tr
lm_transcripts: false
lm_words: [lm/weather.words, lexicon/turkish.places]
ngram:
  smoothing: kneser_ney
  reserve: 0.15
augmentation:
  noisy: 1
training:
  realign_every: 1
monophones:
  flat_start_minutes: 10
triphones:
  max_states: 700
  gaussians: 4
# Synthetic speech is too easy to tune on, so the rest was chosen on real speakers (docs/hybrid.md).
hybrid:
  shrinkage: 1
  acoustic_scale: 0.1
tuning:
  held_out: 0
search:
  beam: 200
  max_tokens: 12000
  language_weight: 13
  loop_weight: 8
  insertion_penalty: -10
  garbage_cost: 2.3
decode:
  systems: [hybrid]
