title: Ten-beat averages, during exercise

dataset: {name: simulated, simulator: {scenario: exercise, subjects: 10, minutes: 12}}
preprocess: liu2021
features: liu2021
training:
  selection: {method: correlation, min_correlation: 0.1}
models: [linear, regression_tree, bagged_trees, boosted_trees, svm_linear, svm_quadratic, svm_cubic, svm_gaussian,
         gp_rational_quadratic, gp_squared_exponential, gp_matern52, gp_exponential]
variants:
  published:
    split: random_kfold
    training: {outliers_on: all, select_on: all, scale_on: all}
  strict:
    split: subject_kfold
analyses: [cohort_description, subjects_by_group, pressure_distribution, fold_averages, feature_scores,
           subject_agreement, best_and_worst_subject, importances]

scales:
  quick:
    dataset: {simulator: {subjects: 12, minutes: 5}}
  paper:
    dataset: {simulator: {subjects: 62, minutes: 18, fs: 1000}}

paper:
  citation: >-
    Q. Liu et al., Beats-to-beats estimation of blood pressure during supine cycling exercise using a probabilistic
    nonparametric method, IEEE Access 9, 2021.
  cohort: 62 subjects in a maximal exercise test, 101,270 beats, finger-cuff reference. Not public.
  model: gp_rational_quadratic
  other_models: [linear, regression_tree, bagged_trees, svm_gaussian]
  summary: mean_of_folds
  figures:
    sbp: {subjects: 62, me: 0.0, sd: 6.9, mae: 4.8}
    dbp: {subjects: 62, me: 0.0, sd: 4.9, mae: 3.4}
  further_figures:
    MAE of the other models (SBP / DBP): 6.1–17.6 / 4.0–9.7
    Range of pressure: 75–280 / 36–157
    Features kept: 20 / 19
    Order of the models: the Gaussian SVM came second, and bagging beat boosting
  assumptions:
    - fp_Lag runs from foot to peak, ba_Lag from a to b and ea_Lag from a to e; e_aR is e/a.
    - >-
      The paper's feature table was not available to us. We complete it with PAT to the foot, steepest point and
      peak, peak-to-foot time, greatest slope, the height of a, b/a, width at half height and pulse area.
    - A feature outlier lies more than 4 SD from the mean. The paper gives no thresholds.
    - DBP is the foot that starts the beat.
    - >-
      Model settings are MATLAB's presets. SVM: C = IQR/1.349, epsilon = C/10, kernel scale √P for P features.
      Tree: leaves of 4. Ensembles: 30 trees with leaves of 8, and a rate of 0.1 for boosting. Gaussian process:
      a constant mean and one length scale, by maximum likelihood.
    - The FIR differentiator is a least-squares cubic over 30 ms.
  departures:
    - Our detectors find the beats, and our quality checks replace removing noisy episodes by eye.
    - The outlier rule acts on the ten-beat averages, not on single beats, so that both variants share their rows.
    - A Gaussian process fits its kernel on at most 1,000 training rows, and predicts from all of them.
    - A monitor's sawtooth is removed from the arrival times where one is found. `preprocess.sawtooth=keep` leaves it.
  not_reproduced: >-
    the exercise test itself, and the exact features of Table 2.
