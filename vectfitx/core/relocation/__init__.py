"""The solvers of the relocation and of the residue fit. `core.problem` chooses among them."""
