"""The analyses. Each asks a model for matrices and loads."""
