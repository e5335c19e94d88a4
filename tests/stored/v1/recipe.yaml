description: A recipe as a user might keep it, with a task, a grid and published figures.
preset: standard
language: tr
lm_text: [prompts.txt]
data:
  corpus: corpus
  split: one_speaker
decode:
  systems: [monophone]
  language_model: trained
  isolated: true
monophones:
  gaussians: 1
tasks:
  open: {decode.language_model: unseen}
  closed: {decode.language_model: closed}
grid:
  features.remove_dc: [false, true]
published:
  keys: [features.remove_dc]
  rows:
    closed: [[true, 1.0, 2.0, 3.0]]
