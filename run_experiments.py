"""The command line. With no command, it runs the demo: `rescuesim optimize coquimbo`."""

import sys

from rescuesim.cli import main

if __name__ == "__main__":
    sys.argv[1:] = sys.argv[1:] or ["optimize", "coquimbo"]
    main()
