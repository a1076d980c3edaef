class Refusal(Exception):
    """Something that the system will not do, in words for the person who asked. Never shown with a traceback."""


class NotFound(Refusal):
    pass


class NotAllowed(Refusal):
    """The person may not do this, though somebody else might."""


class Conflict(Refusal):
    """It is too late, or things have changed since the person last looked."""
