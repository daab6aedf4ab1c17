from hivehive.cli import main

raise SystemExit(main())
