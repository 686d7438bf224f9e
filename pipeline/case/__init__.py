"""From a TOML file to one typed, validated case."""
