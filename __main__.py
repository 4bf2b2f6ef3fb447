"""`python -m interqos` is the same as `interqos`."""

import sys

from .cli.main import main

if __name__ == "__main__":
    sys.exit(main())
