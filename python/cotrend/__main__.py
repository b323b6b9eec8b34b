"""``python -m cotrend``."""

import sys

from cotrend.cli import main

if __name__ == "__main__":
    sys.exit(main())
