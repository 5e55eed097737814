"""What a call tells its user."""

import warnings

import bnhull


def told(work, most=1):
    """What a call gives, and the text of up to `most` warnings. A refusal gives None and its message."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = work()
        except bnhull.BnhullError as error:
            return None, str(error)
    assert RuntimeWarning not in [warning.category for warning in caught]
    messages = [str(warning.message) for warning in caught if warning.category is bnhull.BnhullWarning]
    assert len(messages) <= most, messages
    return result, " ".join(messages)
