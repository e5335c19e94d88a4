description: >-
  The Free Spoken Digit Dataset: real English digits at 8 kHz, one a file. Each speaker in turn is
  left out of training and tested.
data:
  source: >-
    Get it with 'git clone https://github.com/Jakobovski/free-spoken-digit-dataset', and put the
    digits' entries from CMUdict in lexicon.txt beside its folder 'recordings'.
  split: speakers
lexicon: lexicon.txt
decode:
  isolated: true
