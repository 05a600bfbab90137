# No cluster: one process, for a debugger.
{}
