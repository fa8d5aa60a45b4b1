"""``python -m capalib`` is the ``capalib`` command."""

import sys

from capalib.cli._main import main

if __name__ == "__main__":
    sys.exit(main())
