"""Makes `python .` in a checkout the same program as `hivehive`."""

from hivehive.cli import main

raise SystemExit(main())
