class Refusal(Exception):
    """Something that the system will not do, in words for the person who asked. Never shown with a traceback."""
