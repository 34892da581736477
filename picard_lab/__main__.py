from picard_lab.cli import main

raise SystemExit(main())
