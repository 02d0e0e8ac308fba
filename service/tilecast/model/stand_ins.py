"""What JSON writers put in place of a value that they cannot write, so that an error can give the cause."""

import re

_NUMBER = r"[-+]?[\d.]{1,40}(E[-+]\d+)?"
_FLATTENED = re.compile(rf"System\.\w|@\{{| *$|{_NUMBER}( {_NUMBER}| *$)")
"""How PowerShell's text for a hashtable, an object, an empty array and an array of numbers begins."""


def describe(value: object) -> str:
    """Quote a value that stands where a number, list or object belongs, with its likely cause.

    Examples:
        >>> describe(None)
        'null, which is how jsonencode writes NaN and Inf'
    """
    if value is None:
        return "null, which is how jsonencode writes NaN and Inf"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    if isinstance(value, str) and _FLATTENED.match(value[:100]):
        cause = "PowerShell's ConvertTo-Json writes what lies past its -Depth as text, so give it -Depth 10"
        return f"the text {value!r:.60}; {cause}"
    return f"{value!r:.60}"
