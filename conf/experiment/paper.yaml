# @package _global_
# The paper's families, and two of ours, against their ceilings, then every claim.
claims: true
n: [6, 20, 100]
instances: 1
trials: 200000
grids:
  - {family: single_edge, mechanism: [on_ct_rsd, on_ca_rsd_star], phi: 100}
  - {family: double_star, mechanism: ff_ct_rsd_star, phi: 0.1}
  - {family: star_truthful, mechanism: on_ca_rsd_star, phi: 0.1}
  - {family: crowded_edge, mechanism: on_ca_rsd_star, phi: 2}
  - {family: one_sided_wish, mechanism: rsd_star, phi: 2}
