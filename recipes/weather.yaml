description: >-
  Turkish weather forecasts in synthetic speech: sentences from a grammar, spoken by eSpeak NG with
  added noise. Neither the test sentences nor the test voices are used in training.
data:
  synthesis:
    grammar: lm/weather.jsgf
    train_voices: [m1, m2, m4, m5, m6, m7, f1, f3, f4, f5, Andy, Annie, klatt, linda, paul, steph]
    test_voices: [m3, f2, Michael, belinda]
    train_sentences: 640
    test_sentences: 200
    lm_sentences: 20000
language: tr
lm_text: [sentences.txt]
