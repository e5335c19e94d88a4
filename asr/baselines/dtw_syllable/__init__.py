"""Words from syllable templates, with vowel harmony to narrow the search (Ersoy 1986)."""
