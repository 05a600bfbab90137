# @package _global_
# The instances that were made to be bad, as docs/findings.md draws them.
family: [single_edge, double_star, star_truthful, pendant_bipartite, crowded_edge]
phi: [0.1, 0.25, 0.5, 0.9, 1.1, 2, 4, 8]
instances: 1
grids:
  - {mechanism: [on_ca_rsd_star, ff_ct_rsd_star], n: 400, trials: 5000}
  - {mechanism: [promise_rsd, pairs_first], n: 32, trials: 400}
