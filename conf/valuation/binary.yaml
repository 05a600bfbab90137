# Each agent likes each plot, or not, independently.
p: 0.2               # share of the plots that an agent likes
k: null              # exactly k likes each, in place of p
