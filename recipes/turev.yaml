description: >-
  TurEV-DB: 82 real Turkish words in four acted emotions, one word a file. Each speaker in turn is
  left out of training and tested.
data:
  source: >-
    Get TurEV-DB with 'git clone https://github.com/Xeonen/TurEV-DB'. The folder holds
    'Sound Source', or the folders Angry, Calm, Happy and Sad themselves.
  split: speakers
language: tr
decode:
  isolated: true
