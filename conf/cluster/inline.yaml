# No cluster: one process, for a debugger.
debug: false             # let a row's exception through, in place of recording it
