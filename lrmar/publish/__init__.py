"""From chapters to what people read: the book, a city's report, student notebooks."""


class BuildError(RuntimeError):
    """A chapter or the site failed to build. The message holds what the tool said."""
