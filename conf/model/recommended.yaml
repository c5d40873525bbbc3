# docs/estimator.md describes the model. Rasmussen and Williams, Gaussian Processes for Machine Learning, 2006.
_target_: cuffless.models.personal_gp.estimator.CalibratedProcess
# These depend on the sensor's gain. Their logarithms are used instead.
exclude: [rise_slope, early_rise_slope, fall_slope, late_fall_slope, rise_area, fall_area]
# Slopes in mmHg a second of arrival time: what the model assumes until other subjects teach it better.
target_params:
  sbp: {prior_slopes: {slow_pat_slope: -120, recent_pat_slope: -60}}
  dbp: {prior_slopes: {slow_pat_slope: -60, recent_pat_slope: -30}}
  map: {prior_slopes: {slow_pat_slope: -80, recent_pat_slope: -40}}
note: >-
  The recommended model learns from the training rows of other subjects too, and is then calibrated on the
  subject's own.
