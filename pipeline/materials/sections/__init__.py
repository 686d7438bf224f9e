"""Cross-sections: their outlines, and the properties that are integrated or solved for on those."""
