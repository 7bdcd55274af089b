"""Where the Python interface sends its warnings. They are printed only if the caller has set up logging."""

import logging

logger = logging.getLogger("dfopt")
logger.addHandler(logging.NullHandler())
