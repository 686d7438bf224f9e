"""Laws and cross-sections: stress from strain, whatever element asks."""
