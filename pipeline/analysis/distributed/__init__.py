"""`method = "petsc"`: linear statics on several MPI ranks. Rank 0 runs the stage, and calls on the others."""
