"""`python -m graypoint`, which is the `graypoint` command."""

import sys

from graypoint.cli import main

if __name__ == "__main__":
    sys.exit(main())
