title: Arrival time, heart rate and the previous pressure

dataset: {name: simulated, simulator: {scenario: intensive_care, subjects: 6, minutes: 15, fs: 125}}
preprocess: wang2014
features: wang2014
variants:
  published:
    split: segment_kfold
    training: {outliers_on: all}
    models: [log_pat, previous_measured, previous_estimate]
  strict:
    split: segment_time_order
    models:
      log_pat: {hold_to_range: true}
      previous_estimate: {hold_to_range: true}
    paper: {model: previous_estimate}
analyses: [signals_at_each_step, segment_correlations, patient_errors, segment_t_test]

scales:
  quick:
    dataset: {simulator: {minutes: 5}}
  paper:
    dataset: {simulator: {minutes: 100}}

paper:
  citation: R. Wang et al., Cuff-free blood pressure estimation using pulse transit time and heart rate, ICOSP 2014.
  cohort: Six MIMIC patients, twenty five-minute segments each. Public, but the paper names only record 221.
  model: previous_measured
  summary: range_of_subjects
  figures:
    sbp: {subjects: 6, sd: 3.22–4.85}
    dbp: {subjects: 6, sd: 2.99–5.48}
  further_figures:
    SD across the six patients, model 1 (SBP / DBP): 3.18–8.79 / 3.34–7.42
    SD across the six patients, model 2: 3.22–4.85 / 2.99–5.48
    Correlation of heart rate with pressure, across the patients: 0.64–0.79
  assumptions:
    - >-
      Model 2's input was the previous measured pressure. That is our reading, not the paper's word: only with that
      input does model 2 beat model 1 for us, as it did in the paper. The published variant reports both inputs.
    - The residual interval is MATLAB's. Refitting stops before fewer than 70% of the training rows would remain.
    - The wavelet is Daubechies 6.
    - A segment's error in the t-test is its MAE.
  departures:
    - Drift is removed from the pressure only to find its beats. Pressures are read from the original signal.
    - >-
      The detector's peak level is the median of nearby windows' maxima, not the largest of all, and its second search
      repeats until it finds nothing more: for tall peaks in any interval, then for lower ones in those over 1.3 times the mean.
    - Correlations are those of ln PTT, the model's input, not of PTT.
    - Our pairing gives each R peak its pulse, and our quality checks come first.
    - On its own estimate, model 2's feedback coefficient is held within ±0.99.
    - >-
      In the strict variant only, each input is held within its training range, the fed-back estimate too. Otherwise a
      few missed beats can give impossible pressures.
    - Before its points are found, the PPG is low-passed at 8 Hz.
    - A monitor's sawtooth is removed from the arrival times where one is found. `preprocess.sawtooth=keep` leaves it.
  not_reproduced: >-
    its six patients (it names only record 221, and ours is 041).
