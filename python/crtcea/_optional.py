"""Libraries that load on first use."""

import importlib
from typing import Any

from crtcea._errors import InputError


def optional(module: str, purpose: str) -> Any:
    """A module that a plain install may lack. `purpose` starts the message if it does."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. In crtcea's "
            'folder, run pip install ".[all]".'
        ) from None
