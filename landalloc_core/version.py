"""Which release this is."""

VERSION = "0.2.0"
"""A test holds pyproject.toml to it. An editable install's metadata may name an older release."""
