"""The models: what each kind of structure gives an analysis."""
