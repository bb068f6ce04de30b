"""The shipped device models, as TOML files."""
