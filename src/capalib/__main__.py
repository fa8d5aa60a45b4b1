"""``python -m capalib`` is the ``capalib`` command."""

import sys

from capalib.companion._cli import main

if __name__ == "__main__":
    sys.exit(main())
