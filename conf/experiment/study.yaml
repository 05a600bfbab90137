# @package _global_
# The runs behind docs/findings.md.
graph: village
valuation: binary
n: 35
phi: [0.1, 0.5, 2, 8]
mechanism: [rsd_star, on_ca_rsd_star, ff_ct_rsd_star]
instances: 100
trials: 500
grids:
  - mechanism: [rsd, rsd_star, on_ct_rsd, on_ca_rsd, on_ca_rsd_open_only, on_ca_rsd_star,
                ff_ct_rsd, ff_ct_rsd_star, two_approx]
    phi: [0.1, 0.25, 0.5, 0.9, 1.1, 2, 4, 8]
    valuation: [binary, spatial]
  - graph: [path, star, grid, village, voronoi]
    friend_fraction: [0.2, 0.5, 0.8, 1]
  - ties: [random, ranking, first]
  - n: [10, 20, 70]
  - {friend_fraction: 0, phi: 0, mechanism: [rsd, rsd_star], ties: [random, ranking]}
