"""Views of a solution: files for ParaView, tables, pictures and the report."""
