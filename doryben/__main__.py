"""`python -m doryben` is the `doryben` program."""

import sys

from doryben.cli.main import main

sys.exit(main())
