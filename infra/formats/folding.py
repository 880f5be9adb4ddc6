"""Words are compared as `fold` gives them, since people write România as ROMANIA too."""

import unicodedata


def fold(text: str) -> str:
    """Without case or diacritics."""
    if text.isascii():
        return text.lower()
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).lower()
