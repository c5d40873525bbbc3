title: One hour ahead, in intensive care

dataset: {name: simulated, simulator: {scenario: intensive_care, subjects: 3, minutes: 91, fs: 125}}
features: he2016
training:
  selection: {method: forest_ranking, top: 10, max_correlation: 0.85}
models:
  random_forest:
    params: {n_estimators: 100, max_features: 2}
    target_params:
      dbp: {max_features: 3}
    search:
      folds: 10
      grid: {min_samples_leaf: [1, 20]}
      params: {n_estimators: 10}
  linear: {}
  linear_pat: {}
variants:
  published:
    split: hour_ahead
    training: {select_on: all}
  strict:
    split: hour_ahead
    training: {select_on: pool}
analyses: [pair_grades, pair_bhs_grades, feature_scores, ranked_feature_correlations, median_pair,
           error_by_pressure_range, error_by_training_range, importances, tuned_settings]

scales:
  quick:
    note: "scale=quick: the forest has 20 trees, not 100, and its leaf size is searched over 3 folds, not 10."
    dataset: {simulator: {subjects: 2}}
    models:
      random_forest: {params: {n_estimators: 20}, search: {folds: 3}}
  paper:
    dataset: {simulator: {subjects: 285, minutes: 361}}

paper:
  citation: He et al., Beat-to-beat ambulatory blood pressure estimation based on random forest, 2016.
  cohort: 285 MIMIC-II records, about 1,260 train and test pairs. The waveforms are public; the list of records is not.
  model: random_forest
  other_models: [linear, linear_pat]
  summary: mean_of_folds
  figures:
    sbp: {subjects: 285, rmse: 8.29±5.84}
    dbp: {subjects: 285, rmse: 4.44±3.72}
  further_figures:
    Pairs within the AAMI limits, forest (SBP / DBP): 66.12 / 90.70%
    Pairs within the AAMI limits, linear: 59.90 / 88.21%
    Pairs within the AAMI limits, PTT alone: 53.65 / 83.31%
    Mean "MSE" over pairs (it reads like RMSE), forest: 8.29±5.84 / 4.44±3.72
    Mean "MSE" over pairs, linear: 9.32±7.65 / 4.98±4.31
    Mean "MSE" over pairs, PTT alone: 12.77±41.19 / 7.12±17.98
    Pairs that correlate significantly, forest; linear; PTT alone: 271 / 297; 271 / 290; 109 / 123
  assumptions:
    - The paper's equations were not available to us. The 18 features follow a public table that seems to be the authors'.
    - Ten-fold cross-validation chooses the forest's leaf size, 1 or 20, on blocks of time. The paper does not say what it tuned.
    - The paper's "MSE" is an RMSE. It is a mean over pairs, as is our figure beside it in the README and the plot.
    - A pair counts as significantly correlated at p < 0.05. The paper gives no criterion there, so we also count r > 0.85.
    - A gap of up to 5 minutes does not end a stretch, and a stretch may end up to 2% of a pair early.
    - DBP is the trough that ends the beat.
  departures:
    - Our detectors replace the WFDB Toolbox and the paper's derivative-based pulse detector.
    - >-
      The ranking uses the closed form of a one-feature forest with very many trees in place of growing 100, which
      gives the same scores hundreds of times faster.
    - The leaf size is chosen with forests of 10 trees. The final forest has the paper's 100.
    - >-
      The strict ranking sees training windows only, those of other subjects and the subject's own up to this pair:
      an even sample of at most 40,000 of their beats.
    - Before its points are found, the PPG is low-passed at 8 Hz.
    - A monitor's sawtooth is removed from the arrival times where one is found. `preprocess.sawtooth=keep` leaves it.
  not_reproduced: >-
    the cohort of 285 records, and the comparison of running times.
