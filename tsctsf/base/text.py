"""Keeps users' text from acting on a terminal or a log."""


def printable(text: str) -> str:
    """Escape control characters, so that the text can neither forge a line nor drive a tty."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
