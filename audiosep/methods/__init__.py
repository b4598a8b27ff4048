"""Methods: each wires transforms, starts and solvers up for one kind of problem."""
