import sys

from rbfgui.cli import main

sys.exit(main())
