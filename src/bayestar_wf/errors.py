"""The one kind of error that is the user's to fix."""


class InputError(ValueError):
    """Bad input. The message is one sentence that names the file, the cause and the cure."""
