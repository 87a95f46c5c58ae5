from bns.cli.main import main

raise SystemExit(main())
