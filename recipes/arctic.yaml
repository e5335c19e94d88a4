description: >-
  CMU ARCTIC slt: real English sentences from one speaker, decoded with a free loop over the test
  set's vocabulary and no language model.
data:
  source: >-
    Get the speaker slt from http://festvox.org/cmu_arctic/. The folder must hold the Kaldi data
    directories train/ and test/, the test vocabulary in test/words.txt, and CMUdict's entries in
    lexicon.txt (https://github.com/cmusphinx/cmudict).
lexicon: lexicon.txt
decode:
  words: test/words.txt
