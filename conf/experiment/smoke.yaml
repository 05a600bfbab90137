# @package _global_
# Every scalable mechanism on two small maps, in seconds.
graph: [path, village]
n: 12
mechanism: [rsd, rsd_star, on_ct_rsd, on_ca_rsd, on_ca_rsd_open_only, on_ca_rsd_star,
            ff_ct_rsd, ff_ct_rsd_star, two_approx]
instances: 5
trials: 500
