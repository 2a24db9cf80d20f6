"""The release. It has a module of its own, so that a job which records it does not depend on the whole package."""

__version__ = "0.2.0"
