"""`python -m rescuesim` is the command line."""

import sys

from rescuesim.cli import main
from rescuesim.packages import PACKAGES, clashing_file

if __name__ == "__main__":
    if not sys.flags.safe_path and any(map(clashing_file, PACKAGES)):
        del sys.path[0]  # the working folder, from which a command imports nothing
    main()
