"""The failures that Skydrip reports. Each message is one line: the cause, then the remedy."""


class SkydripError(Exception):
    """The base of every error that is meant for a user's eyes."""


class InputError(SkydripError):
    """A picture, a view or an option that cannot be used as given."""


class LimitError(InputError):
    """Input past a stated limit."""


class DamagedError(SkydripError):
    """Coded or stored data that fails its checks."""


class VersionError(SkydripError):
    """Data or a peer in a format version that this release does not know."""
