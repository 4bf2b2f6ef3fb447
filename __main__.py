"""`python -m interqos` is the same as `interqos`."""

import sys

from .cli.main import main

sys.exit(main())
