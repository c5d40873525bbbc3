title: No calibration, rest and exercise

dataset: {name: simulated, simulator: {scenario: exercise, subjects: 8, minutes: 20, young_men: 0.75}}
preprocess: sanuki2017
features: sanuki2017
targets: [sbp]
models:
  physics: {}
  knn:
    forward_selection: {max_features: 6}
  linear_svm:
    forward_selection: {max_features: 6}
  random_forest:
    forward_selection: {max_features: 6, params: {n_estimators: 10, min_samples_leaf: 3}}
    search:
      grid: {min_samples_leaf: [1, 3, 8]}
    note: Forward selection judges the forest with 10 trees and leaves of 3; the final forest is tuned and full-sized.
variants:
  published:
    split: leave_one_subject_out
    training: {tune_on: all}
  strict:
    split: leave_one_subject_out
subgroups:
  young men: {sex: male, max_age: 30}
analyses: [pressure_distribution, group_errors, chosen_features, equations, tuned_settings, importances]

scales:
  quick:
    note: >-
      scale=quick: forward selection stops at 2 features, not 6, and judges the forest with 5 trees. Inner searches
      use 2 folds, not 5, and the forest has 20 trees, not 50.
    dataset: {simulator: {subjects: 6, minutes: 12}}
    models:
      physics: {forward_selection: {max_features: 3, folds: 2}}
      knn: {forward_selection: {max_features: 2, folds: 2}, search: {folds: 2}}
      linear_svm: {forward_selection: {max_features: 2, folds: 2}, search: {folds: 2}}
      random_forest:
        params: {n_estimators: 20}
        forward_selection: {max_features: 2, folds: 2, params: {n_estimators: 5}}
        search: {folds: 2}
        note: ""
  paper:
    dataset: {simulator: {subjects: 24, minutes: 28, fs: 1000}}

paper:
  citation: >-
    H. Sanuki et al., Cuff-less calibration-free blood pressure estimation under ambulatory environment using pulse
    wave velocity and photoplethysmogram signals, BIOSIGNALS 2017.
  cohort: 24 men at rest and on a bicycle, 341 cuff readings. Not public.
  model: knn
  figures:
    sbp: {subjects: 24, me: 0.18, sd: 8.68, mae: 6.93, r: 0.86, ieee1708: C}
  further_figures:
    SD for young men (group A), physics, KNN, SVM, forest: 8.68, 8.65, 8.74, 9.28
    SD for everyone (group B), physics, KNN, SVM, forest: 8.79, 8.68, 8.75, 9.20
    Features that every model chose: a wave velocity, and the augmentation index
    Equation for everyone: SBP = (11.2 − 0.3 c/a) PWV² − 4.8 AI + 128.0
    Mean±SD of the readings: 128.05±16.90
    Errors within the limits of agreement: 94.73%
  assumptions:
    - Selection and tuning used the same leave-one-subject-out folds that are scored.
    - S1 to S4 are bounded by the foot, steepest point, peak, diastolic peak and next foot.
    - The inflection point is substituted for a missing diastolic peak.
    - A reading's features are the medians of the 30 s before it.
    - The physics model takes PWV to the steepest point, and its other terms from the features that are no PWV.
    - Forward selection stops at 6 features, or when the RMSE falls by less than 1%. Tuning follows it.
    - The wavelet's scales are 15 ms for the ECG and 40 ms for the PPG.
    - Group A is men of up to 30 years.
  departures:
    - Our pairing gives each R peak its pulse, and our quality checks come first.
    - Forward selection judges the forest with 10 trees, and the training median is substituted for a missing feature.
    - The strict variant's inner folds are 5 groups of subjects, not one for each subject.
    - Before its points are found, the PPG is low-passed at 8 Hz.
    - A monitor's sawtooth is removed from the arrival times where one is found. `preprocess.sawtooth=keep` leaves it.
  not_reproduced: >-
    the exercise test with a real cuff, and with it any result on people: no public data that we have can test the method.
