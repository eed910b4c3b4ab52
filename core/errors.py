"""Errors meant for users. Each message names the file, the cause and the cure."""


class GraypointError(Exception):
    """The base of every error that graypoint raises on purpose."""


class UsageError(GraypointError):
    """A command, a setting or a data set cannot be used as given."""


class ModelError(UsageError):
    """A model file is missing, foreign or of a newer format."""


class PhotoError(GraypointError):
    """A photo cannot be read or written."""


class IncompletePhotoError(PhotoError):
    """A photo is cut short or damaged, as it also is while a copy is under way."""


class PickError(GraypointError):
    """A pick or a sidecar cannot be used."""
