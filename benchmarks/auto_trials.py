"""What trials=auto spends on the default grid, and its true errors, against long runs."""

import tempfile

import numpy as np

import landalloc
import landalloc_core as la

LONG_RUN = 40_000

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        rows = landalloc.load(landalloc.sweep("trials=auto", out=scratch, report=False, quiet=True))
    errors, standard_errors, covered = [], [], []
    for row in rows.itertuples():
        instance = la.generate(
            row.n, row.graph, phi=row.phi, seed=row.seed, replicate=row.replicate
        )
        ratios = (
            la.simulate(instance, row.mechanism, LONG_RUN, row.trial_seed + 1).welfare / row.optimum
        )
        errors.append(row.ratio - ratios.mean())
        standard_errors.append(ratios.std() / row.trials**0.5)
        covered.append(row.ratio_low <= ratios.mean() <= row.ratio_high)
    within = np.mean(np.less_equal(standard_errors, rows.precision))
    print(f"rows: {len(rows):,}, with the verdicts {rows.verdict.value_counts().to_dict()}")
    print(f"trials a row: {rows.trials.mean():.0f}, and {rows.pilot_trials.mean():.0f} in pilots")
    print(f"mean error against {LONG_RUN:,} other trials: {np.mean(errors):+.5f}")
    print(f"root mean square error: {np.sqrt(np.mean(np.square(errors))):.4f}")
    print(f"rows whose true standard error is within the precision: {within:.1%}")
    print(f"largest true standard error: {max(standard_errors):.4f}")
    print(f"intervals that cover: {np.mean(covered):.1%}")
