# A rival that sees the R–R intervals and nothing of the PPG. It uses a sensor, so it is no baseline.
defaults: [random_forest, _self_]
columns: [rr, rr_next, rr_before, rr_mean]
contender: false
