"""The exceptions. Each is also the built-in one that Python would raise for its kind of fault."""

import re


class Error(Exception):
    """The base of all that nashlab raises."""


class InputError(Error, ValueError):
    """A value is out of range, two settings do not go together, or a file does not hold what it should."""

    def __init__(self, place: str, message: str) -> None:
        super().__init__(place, message)
        self.place, self.message = place, message

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class InputTypeError(InputError, TypeError):
    """A value has the wrong type, or an argument is unknown or missing."""


class MissingError(InputError, FileNotFoundError):
    """A file, folder or built-in scenario does not exist."""


class FolderError(InputError, FileExistsError):
    """A result folder is taken, in use or of another scenario."""


class OutputError(Error, OSError):
    """A result could not be written."""


class CallbackError(Error, ValueError):
    """A function of yours gave something that cannot be used."""


class ScenarioWarning(UserWarning):
    """A doubt about a scenario, or a run that did not end as planned."""


WORDS = [
    (r"--(force|resume)\b", r"\1=True"),
    (r"--out\b", "folder"),
    (r"--(tol|rounds)\b", r"\1"),
    (r"`nashlab (run|solve|sweep)`", r"`\1`"),
    (r"add `--start random` to the command, or", "add"),
]


def in_python(message: str) -> str:
    """With arguments in place of flags, and `name=` in place of `name: ` in examples."""
    for pattern, words in WORDS:
        message = re.sub(pattern, words, message)
    return re.sub(r"`[^`\n]*`|\b[A-Z]\w*\([^()\n]*\)", lambda code: re.sub(r"(\w): ", r"\1=", code[0]), message)


def of_input(kind: str, place: str, message: str) -> InputError:
    """The exception for the engine's error. The text that it was given is not the user's, so it is left out."""
    if re.fullmatch(r"scenario:\d+:\d+", place):
        place, message = "scenario", message.rsplit("\n", 2)[0]
    kinds = {"Missing": MissingError, "Folder": FolderError}
    return kinds.get(kind, InputError)(place.removeprefix("scenario: ").lstrip("-"), in_python(message))
