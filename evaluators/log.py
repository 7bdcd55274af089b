"""Where warnings go. The command line prints them; from Python they show only if the caller has set up logging."""

import logging
from collections.abc import Callable

Warn = Callable[[str], None]

logger = logging.getLogger("dfopt")
logger.addHandler(logging.NullHandler())
