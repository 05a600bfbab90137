# No cluster: one process, for a debugger.
debug: false             # let a cell's exception through, in place of recording it
