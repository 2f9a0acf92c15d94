"""From chapters to what people read: the book, a city's report, student notebooks."""

# JupyterLab installs this parser of web addresses, and jsonschema then spends over a second on it
# in every process that opens a notebook. No notebook needs it, and jsonschema does without.
SLOW_IMPORT = "rfc3987_syntax"


class BuildError(RuntimeError):
    """A chapter or the site failed to build. The message holds what the tool said."""
