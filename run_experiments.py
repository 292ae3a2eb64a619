"""The command line. With no command, it runs the demo."""

import sys

from rescuesim.cli import main

DEMO = ["optimize", "coquimbo", "--decide", "sites,shifts,relocation", "--evaluations", "1200"]

if __name__ == "__main__":
    sys.argv[1:] = sys.argv[1:] or DEMO
    main()
