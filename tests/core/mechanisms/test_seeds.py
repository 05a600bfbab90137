"""A published seed must give the same draw in every release."""

import hashlib
from itertools import product

import pytest

import landalloc_core as la
from landalloc_core.mechanisms import REGISTRY

RELEASED = {
    "rsd": "930aac8ed1f1",
    "rsd_star": "bb11c5d80c67",
    "on_ct_rsd": "678e700c2b41",
    "on_ca_rsd": "8765ccdd6f81",
    "on_ca_rsd_open_only": "602832f076f6",
    "on_ca_rsd_star": "c430c20df802",
    "ff_ct_rsd": "0560a9fe7053",
    "ff_ct_rsd_star": "828273fc608c",
    "two_approx": "efd9ab35df34",
    "sd_strategic": "1d09e63fc3d5",
    "rsd_strategic": "123775964ac1",
    "ca_bp_rsd": "615eb51a50cc",
    "ca_bq_rsd": "1c08fdcb68a3",
    "ca_be_rsd": "1c08fdcb68a3",
    "promise_rsd": "cd75c65412d8",
    "nash_lottery": "e5f6b6aeb0a9",
    "optimum": "11c9f3a46cbe",
}


def digest_of_draws(name):
    sizes = (4,) if "strategic" in name or name.startswith("ca_") else (9, 70, 300)
    sizes = sizes if REGISTRY[name].is_the_papers else (5, 24)
    draws = [
        la.allocate(
            la.generate(n, "village", values, phi=phi, seed=n), name, 7, ties, trial=3
        ).plots
        for n, values, phi, ties in product(
            sizes, ("binary", "spatial"), (0.5, 2), ("random", "ranking", "first")
        )
    ]
    return hashlib.sha256(repr(draws).encode()).hexdigest()[:12]


@pytest.mark.parametrize("name", RELEASED)
def test_a_seed_gives_the_draws_that_it_gave_when_released(name):
    assert digest_of_draws(name) == RELEASED[name]
