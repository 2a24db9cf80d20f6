"""What users call from Python. It checks and converts their arguments, and leaves the work to the layers below."""
