"""What lrmar raises and warns."""


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


class DataWarning(UserWarning):
    """The data were usable, but something in them was left out, filled in or looks odd."""


class ConvergenceWarning(UserWarning):
    """The chains disagree, or hold too few effective draws to be trusted."""
