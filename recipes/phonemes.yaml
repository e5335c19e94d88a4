description: >-
  Sakai and Nakagawa's three experiments with phoneme-dp, on Japanese digits in synthetic speech:
  ten male voices of eSpeak NG to design the system, and ten new ones.
study: phonemes
lexicon: lexicon/japanese-digits.dict
data:
  source: For FSDD, TurEV-DB or recordings of your own, run the recipe phonemes-real.
  synthesis:
    grammar: lm/japanese-digits.words
    voice: ja
    takes: 10
    train_voices: [default, m1, m2, m4, m5, m7, Andy, paul, klatt, john]
    test_voices: [m3, m6, m8, Michael, Mike, Denis, Gene, Lee, antonio, norbert]
    snr_db: [30, 50]
