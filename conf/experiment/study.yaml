# @package _global_
# The runs behind docs/findings.md.
graph: village
valuation: binary
n: 35
phi: [0.1, 2]
mechanism: [rsd_star, on_ca_rsd_star, ff_ct_rsd_star, promise_rsd]
instances: 50
trials: 60
grids:
  - mechanism: [rsd, rsd_star, on_ct_rsd, on_ca_rsd, on_ca_rsd_open_only, on_ca_rsd_star,
                ff_ct_rsd, ff_ct_rsd_star, two_approx, promise_rsd, nash_lottery, optimum]
    phi: [0.1, 0.25, 0.5, 0.9, 1.1, 2, 4, 8]
    valuation: [binary, spatial]
  - graph: [path, star, grid, voronoi]
  - friend_fraction: [0.2, 0.5, 1]
  - mechanism: [rsd_star, on_ca_rsd_star, ff_ct_rsd_star]
    ties: [random, friend, ranking, first]
  - mechanism: [rsd_star, promise_rsd, nash_lottery, optimum]
    friendship: {name: groups, size: [3, 4]}
    phi: [0.5, 2]
  - mechanism: [rsd_star, on_ca_rsd_star, ff_ct_rsd_star]
    ties: [random, friend]
    n: 5
    instances: 500
    trials: exact
  # The instances that were made to be bad.
  - family: [single_edge, double_star, star_truthful, pendant_bipartite, crowded_edge]
    mechanism: [on_ca_rsd_star, ff_ct_rsd_star]
    phi: [0.1, 0.25, 0.5, 0.9, 1.1, 2, 4, 8]
    n: 400
    instances: 1
    trials: 20000
  - family: [single_edge, double_star, star_truthful, pendant_bipartite, crowded_edge]
    mechanism: [promise_rsd, nash_lottery]
    phi: [0.1, 0.25, 0.5, 0.9, 1.1, 2, 4, 8]
    n: 32
    instances: 1
    trials: 1000
