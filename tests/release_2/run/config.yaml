format_version: 1
overrides:
- dataset.simulator.subjects=3
- dataset.simulator.minutes=2
- tracking.enabled=false
- protocol=recommended
- split=periodic_cuff
- split.interval_s=60
- targets=sbp
protocol:
  name: recommended
  title: The recommended estimator
  paper: null
  analyses:
  - subject_agreement
  - errors_by_beat_type
  subgroups: {}
  variants:
  - strict
  scale_note: ''
  left_out: ''
variant: strict
scale: standard
seed: 0
targets:
- sbp
dataset:
  ecg: null
  ppg: null
  abp: null
  fs: null
  name: simulated
  layout: simulated
  path: null
  records: []
  subject_from: auto
  group_by: auto
  align: timestamps
  tables: []
  licence: ''
  citation: ''
  simulator:
    scenario: arrhythmia
    subjects: 3
    minutes: 2.0
    fs: 250.0
    ppg_delay: 0.0
    sawtooth: 0.0
    sawtooth_period: 80.0
    young_men: null
    seed: 0
preprocess:
  detector: adaptive
  ppg_delay: null
  ppg_latency: 0.0
  sawtooth: auto
  ppg_polarity: auto
  trough: ending
  derivative: central
  ppg_lowpass_hz: 8.0
  ecg_lowpass_hz: null
  abp_lowpass_hz: null
custom_features: {}
features:
  name: recommended
  columns:
  - pat_foot
  - pat_slope
  - pat_peak
  - rise_time
  - rise_slope
  - early_rise_slope
  - rise_area
  - fall_time
  - fall_slope
  - late_fall_slope
  - fall_area
  - intensity_ratio
  - slope_width
  - peak_interval
  - k_value
  optional:
  - rr
  - rr_next
  - log_rr
  - log_rr_next
  - log_fall_time
  - rr_next_ratio
  - log_amplitude
  - log_max_slope
  - log_rise_slope
  - log_early_rise_slope
  - log_fall_slope
  - log_rise_area
  - log_fall_area
  - log_pulse_area
  - mean_swing
  - foot_swing
  - peak_swing
  - end_swing
  - half_width
  - rise_width_50
  - fall_width_50
  - fall_width_75
  - rise_area_share
  - shape_2
  - shape_4
  - shape_6
  - shape_8
  - shape_10
  - shape_12
  - previous_rr
  - previous_log_amplitude
  - previous_log_pulse_area
  - previous_pat_foot
  - previous_pat_slope
  - previous_shape_12
  - previous_k_value
  - previous_mean_swing
  - next_pat_foot
  - next_pat_slope
  - next_rise_time
  - next_log_amplitude
  - next_log_max_slope
  - next_peak_swing
  - recent_rr
  - recent_log_amplitude
  - recent_pat_foot
  - recent_pat_slope
  - recent_pat_peak
  - recent_k_value
  - recent_rise_time
  - recent_half_width
  - recent_mean_swing
  - slow_rr
  - slow_log_amplitude
  - slow_pat_foot
  - slow_pat_slope
  - slow_pat_peak
  - slow_k_value
  - slow_rise_time
  - slow_half_width
  - pat_foot_departure
  - pat_slope_departure
  - pat_peak_departure
  - rise_time_departure
  - fall_time_departure
  - slope_width_departure
  - peak_interval_departure
  - k_value_departure
  - rr_departure
  - rr_next_departure
  - log_rr_departure
  - log_rr_next_departure
  - log_fall_time_departure
  - log_amplitude_departure
  - log_max_slope_departure
  - log_rise_slope_departure
  - log_fall_slope_departure
  - log_rise_area_departure
  - log_fall_area_departure
  - mean_swing_departure
  - foot_swing_departure
  - peak_swing_departure
  - end_swing_departure
  - half_width_departure
  - fall_width_75_departure
  - shape_4_departure
  - shape_8_departure
  - shape_10_departure
  - shape_12_departure
  - previous_rr_departure
  - previous_log_amplitude_departure
  - previous_pat_foot_departure
  - previous_shape_12_departure
  - previous_mean_swing_departure
  - next_pat_foot_departure
  - next_pat_slope_departure
  - next_rise_time_departure
  - next_log_amplitude_departure
  - next_log_max_slope_departure
  - next_peak_swing_departure
  - recent_rr_departure
  - recent_log_amplitude_departure
  - recent_pat_slope_departure
  - recent_mean_swing_departure
  paper_names: {}
  demographics: false
  rows: beat
  beats_per_row: 10
  reading_window_s: 30.0
  reading_interval_s: 120.0
  window:
    signals:
    - ecg
    - ppg
    seconds: 5.0
    fs: 125.0
  default_height_cm: 170.0
  outliers: null
split:
  name: periodic_cuff
  kind: periodic_cuff
  folds: 5
  reading_s: 30.0
  interval_s: 60.0
  start_s: 0.0
  cuff_error_sd: 0.0
  real_cuff: true
models:
  recommended:
    estimator: cuffless.models.personal_gp.estimator.CalibratedProcess
    params: {}
    target_params:
      sbp:
        prior_slopes:
          slow_pat_slope: -120
          recent_pat_slope: -60
      dbp:
        prior_slopes:
          slow_pat_slope: -60
          recent_pat_slope: -30
      map:
        prior_slopes:
          slow_pat_slope: -80
          recent_pat_slope: -40
    calibration: auto
    reads: auto
    extra: null
    columns: null
    exclude:
    - rise_slope
    - early_rise_slope
    - fall_slope
    - late_fall_slope
    - rise_area
    - fall_area
    needs: []
    transform: null
    scale: false
    search: null
    forward_selection: null
    previous_pressure: null
    contender: true
    note: The recommended model learns from the training rows of other subjects too,
      and is then calibrated on the subject's own.
training:
  selection: null
  outliers_on: fold
  select_on: fold
  scale_on: fold
  tune_on: fold
versions:
  cuffless: 0.1.0
  python: '3.11'
  numpy: 2.4.6
  scipy: 1.17.1
  pandas: 3.1.2
  numba: 0.68.1
  scikit-learn: 1.9.1
  xgboost-cpu: 3.2.0
  pywavelets: 1.9.0
  wfdb: 4.3.1
code_hash: 4cb6a1b146ff1bc771c74e5359ec0314666372a96e93b8ebefd8df64e586fbb8
data_hash: 750d9cef6e88dceaeb6b22cc4755d370733ec53b3a5d974c5dd2a8395d7045da
input_hashes:
  simulated-001: b2250f4f15fb1c4ab97de9ee36e5b7142d155264ab1b62d034b896ad8dae6e24
  simulated-002: 2467974f3def7bec47a4f1149a8801c043717839868fe0cb0ef4532abc3e7b4b
  simulated-003: 8255a5ba6513cafa9709e4e9dc229455eeb4fc7381a2bf426c164b426be1a4ed
