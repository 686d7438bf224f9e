"""The stages. Each reads files, calls the other packages and writes files."""
