"""pymoo's algorithms as plugins, and our operators as pymoo's."""
