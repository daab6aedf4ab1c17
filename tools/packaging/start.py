"""What the single executable runs, once pex has unpacked it into its cache."""

import os
import sys
import traceback

try:
    from hivehive.cli import main

    sys.exit(main())
except Exception:
    traceback.print_exc()
    # A power cut or a worn card can damage any file there, and each breaks in its own way.
    cache = os.path.expanduser(os.environ.get("PEX_ROOT") or "~/.cache/hivehive")
    sys.exit(
        f"hivehive: the unpacked program may be damaged. Delete {cache} and start it again; "
        "your data is not kept there"
    )
