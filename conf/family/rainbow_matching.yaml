# A pair for each colour of a randomly coloured path.
colours: 3           # colours of the path's edges
