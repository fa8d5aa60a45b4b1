"""Name the install command when an optional part of the package is missing."""

from importlib.util import find_spec

BOOK_MODULES = (
    "cvxpy",
    "ipykernel",
    "joblib",
    "jupyter_book",
    "jupytext",
    "matplotlib",
    "nbclient",
    "papermill",
    "threadpoolctl",
    "tqdm",
)


def require(feature: str, *modules: str) -> None:
    """Raise ImportError unless these modules of the ``book`` extra are installed."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise ImportError(
            f"{feature} needs {missing[0]}, from the extra capalib[book]. Install it with "
            'pip install ".[book]" in a clone, or add [book] to the wheel or URL that you used.'
        )
