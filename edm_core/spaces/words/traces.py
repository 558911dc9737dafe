"""Stack traces among log messages."""

import re

from edm_core.spaces.words.messages import message_in
from edm_core.spaces.words.templates import LEVELS

_LEVEL = "|".join(sorted(LEVELS))
_STAMP = re.compile(
    rf"\W*(?:\d{{2,4}}[-/.:]\d\d|\w{{3}} +\d\d? \d\d:|[IWEF]\d{{4}} |(?:{_LEVEL})\b)|\[(?i:{_LEVEL})\]"
)
# No message starts like this,
_SURE = re.compile(
    r"\s*(?:at [\w$<>/`]+\.[\w.$<>/`]+ ?\(|at .*\S:\d+:\d+\)?$|File \".*\", line \d"
    r"|\.\.\. \d+ (?:more|common frames))"
    r"|Caused by: |Traceback \(most|During handling of the above|The above exception was|goroutine \d+ \["
)
# but one may start like this.
_LIKELY = re.compile(r"\s+\S|(?:[\w.$]*(?:Exception|Error|Throwable)|(?:[\w$]+\.)+[A-Z]\w*)(?::|$)")


def is_trace(line: str, above: str) -> bool:
    """Whether a line is part of a stack trace, given the last line that was not."""
    if _SURE.match(line):
        return True
    return bool(_LIKELY.match(line)) and _is_marked(above) and not _is_marked(line)


def _is_marked(line: str) -> bool:
    """Whether a logging library has written it."""
    return bool(_STAMP.match(line) or message_in(line))


def without_trace(text: str) -> str:
    """A text of several lines, up to its stack trace."""
    lines = text.split("\n")
    for place, line in enumerate(lines[1:], 1):
        if _SURE.match(line):
            return "\n".join([lines[0], *(each for each in lines[1:place] if not _LIKELY.match(each))])
    return text
