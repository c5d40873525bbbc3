title: Beat to beat, during arrhythmias

features: liu2020
models: [decision_tree, svr, adaboost, random_forest, xgboost, random_forest_ppg_only]
variants:
  published:
    split: shuffled
    training: {outliers_on: all}
  strict:
    split: time_order
analyses: [validation_rmse, validation_t_tests, importances, subject_correlations, changes_by_beat_type,
           screen_by_beat_type, errors_by_beat_type, median_subject_scatter, median_subject_agreement, tuned_settings]

scales:
  quick:
    note: "scale=quick: the SVR's grid is searched over 3 folds, not 5."
    dataset: {simulator: {subjects: 6}}
    models:
      svr: {search: {folds: 3}}
  paper:
    dataset: {simulator: {subjects: 35, minutes: 7}}

paper:
  citation: >-
    Z.-D. Liu et al., Continuous blood pressure estimation from electrocardiogram and photoplethysmogram during
    arrhythmias, Frontiers in Physiology 11:575407, 2020.
  cohort: 35 patients with arrhythmias, 17,796 beats, arterial line. Not public.
  model: random_forest
  measure: sd
  figures:
    sbp: {subjects: 35, me: -0.04, sd: 6.11, mae: 5.89, within_5: 67.61, within_10: 91.13, within_15: 97.33, bhs: A}
    dbp: {subjects: 35, me: 0.11, sd: 3.62, mae: 2.59, within_5: 87.04, within_10: 95.58, within_15: 99.64, bhs: A}
  further_figures:
    SBP MAE: 5.89 as printed, which does not fit the paper's other figures
    Validation RMSE, forest (SBP / DBP): 5.87±3.13 / 3.52±1.38
    Validation RMSE, AdaBoost: 6.24±3.22 / 3.62±1.28
    Validation RMSE, SVR: 7.63±4.12 / 3.88±1.35
    Validation RMSE, tree: 7.68±3.91 / 4.44±1.56
    PPG only, ME±SD: 0.11±8.17 / −0.07±4.14
    Change from the nearest sinus beat, sinus; ventricular; supraventricular (SBP): 2.13±3.06; 33.85±26.03; 15.30±8.51
    The same for DBP: 1.55±3.89; 11.06±6.95; 5.72±4.72
    One patient, r and ME±SD: 0.90 / 0.94 and 0.4±5.93 / −0.39±3.99
    Mean absolute r of PTTrm with SBP: 0.61±0.23
    Most important features: PTTrm, SYSAREA / DT, DIAAREA
  assumptions:
    - Beats are shuffled before the 6:2:2 split. The paper does not say.
    - DBP is the trough that ends the beat, since descending time is its best predictor.
    - A pulse's energy is its mean square about its own mean. The paper only cites a formula.
    - M' is the point on the way down at the height of M, or the next foot if the pulse never falls that far.
    - PIR keeps the PPG's DC component. Where a monitor removed it, PIR is measured from a floor below the signal.
    - K is (mean − minimum) / (maximum − minimum) over the beat.
    - The SVR's features are standardised, and its grid is searched by cross-validation on the training rows.
    - The representative patient is the one with the median SBP error.
    - The t-tests between algorithms are paired by patient.
  departures:
    - Our detectors find the beats, and our quality checks come first.
    - While the SVR's grid is searched, its solver stops at a tolerance of 0.03 mmHg. The final fit uses the usual 0.001.
    - Where beats have no labels, rhythm tells premature from regular. The quality checks lose premature beats more often.
    - XGBoost competes beside the paper's four algorithms.
    - The winner is chosen for each target apart, and the PPG-only run always uses the forest.
    - Before its points are found, the PPG is low-passed at 8 Hz.
    - A monitor's sawtooth is removed from the arrival times where one is found. `preprocess.sawtooth=keep` leaves it.
  not_reproduced: >-
    ventricular and supraventricular beats apart, which needs the cardiologists' labels; and Table 5, a comparison with
    other studies.
