"""Text that comes from other programs, made safe to show."""


def printable(text: str) -> str:
    """The text with a question mark for each character that a terminal might obey."""
    return "".join(character if character.isprintable() else "?" for character in text)
