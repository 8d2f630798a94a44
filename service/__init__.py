"""hydronic. `service.ports` is the only public Python module; every other one is private and may change."""
