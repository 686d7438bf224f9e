"""Reference elements, quadrature, mapping, constraints, assembly and recovery: arrays in, arrays out."""
