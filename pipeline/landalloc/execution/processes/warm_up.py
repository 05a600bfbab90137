"""Getting a fresh process ready to compute."""


def load_kernels() -> None:
    """Load the kernels. The cache lets one process compile a missing one while the others wait."""
    import landalloc_core as la
    from landalloc_core.kernel_cache import BeingCompiled, without_waiting
    from landalloc_core.solver import warm_up

    def trials() -> None:
        la.simulate(la.Instance([[1]]), "rsd", trials=1)

    # Each process starts with whichever part no other is compiling.
    put_off = []
    for load in (trials, warm_up):
        try:
            with without_waiting():
                load()
        except BeingCompiled:
            put_off.append(load)
    for load in put_off:
        load()
