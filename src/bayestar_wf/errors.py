"""The one kind of error that is the user's to fix, and how errors and warnings are told."""

ERROR = "Error: "
WARNING = "Warning: "
"""How their lines begin. A process that started another one looks for these in what that prints."""


class InputError(ValueError):
    """Bad input. The message is one sentence that names the file, the cause and the cure."""
