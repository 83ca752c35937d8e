import sys

from copulakit.cli import main

sys.exit(main())
