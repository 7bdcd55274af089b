"""Which run of a design comes next, where it has cases or fidelities. The methods see only designs."""
