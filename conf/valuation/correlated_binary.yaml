# Each likes her best plots under correlated.
p: 0.2               # share of the plots that an agent likes
common: 0.5          # weight of the quality that all agree on
