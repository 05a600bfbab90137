# Square plots; the last row may be short.
columns: null        # plots in a row; null for a near square
