"""The `crtcea` command."""
