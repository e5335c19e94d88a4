"""A user's own names, written as the user wrote them."""

from collections.abc import Sequence

from asr.language.lexicon import Lexicon


def name_spellings(tokens: Sequence[str], lexicon: Lexicon) -> dict[str, str]:
    """Each spoken form of the tokens that have a capital, with its written form."""
    spellings: dict[str, str] = {}
    for token in tokens:
        if not token[0].isupper() or token.isupper():
            continue
        words = lexicon.words(token)
        if len(words) != 1:
            continue
        name = words[0]
        for form in lexicon.language.inflect("name", words):
            if form.startswith(name):
                spellings[form] = f"{token}'{form.removeprefix(name)}"
        spellings[name] = token
    return spellings
