"""Cost-effectiveness analysis of cluster randomised trials with missing data."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from crtcea import plots as plots
    from crtcea._public import *  # noqa: F403
    from crtcea._version import __version__ as __version__
else:
    # The names load on first use, so that a command or a worker imports only what it needs.

    def __getattr__(name: str) -> object:
        if name == "plots":
            return _importlib.import_module("crtcea.plots")
        if not name.startswith("_") or name in ("__all__", "__version__"):
            public = _importlib.import_module("crtcea._public")
            names = [x for x in vars(public) if not x.startswith("_")] + ["__version__"]
            if name == "__all__":
                return sorted([*names, "plots"])
            if name in names:
                return globals().setdefault(name, getattr(public, name))
        raise AttributeError(f"module 'crtcea' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
