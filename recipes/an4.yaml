description: >-
  AN4: real English letters, numbers and commands, from speakers not heard in training, decoded
  with the corpus's own language model.
data:
  source: >-
    Get AN4 with 'git clone https://github.com/cmusphinx/an4'. The folder holds etc/ and wav/.
lexicon: etc/an4.dic
lm: etc/an4.lm
decode:
  alone: true
