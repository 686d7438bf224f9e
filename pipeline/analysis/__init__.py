"""The analyses. Each asks a model for matrices and loads, and never which model it is."""
