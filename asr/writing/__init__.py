"""How spoken words look on a page. A language's own rules are in `asr.language`."""
