# Each stage depends on its own resolved settings and its own source, so an edit repeats only what it can change.
stages:
  configure:
    cmd: python3 src/stage.py configure
    params: [data, dataset, protocols, scale, seed, overrides, protocol_overrides]
    deps:
      - conf
      - plugins
      - constraints.txt
      - src
    outs:
      - results/config
      # A temporary copy of the workspace lacks this file, so the stage runs there, and links the recordings.
      - results/linked.txt: {cache: false, persist: true}

  preprocess:
    foreach: ${protocols}
    do:
      cmd: python3 src/stage.py preprocess ${item}
      deps:
        - ${data}
        - results/config/${item}/preprocess.yaml
        - plugins
        - constraints.txt
        - src/cuffless/legacy.py
        - src/cuffless/common
        - src/cuffless/records
        - src/cuffless/signals
        - src/cuffless/features
        - src/cuffless/pipeline/steps/preprocess.py
        - src/cuffless/pipeline/machine.py
        - src/cuffless/pipeline/runner.py
        - src/cuffless/dvc_pipeline/files.py
        - src/cuffless/dvc_pipeline/stages.py
      outs:
        - results/preprocess/${item}

  features:
    foreach: ${protocols}
    do:
      cmd: python3 src/stage.py features ${item}
      deps:
        - results/preprocess/${item}
        - results/config/${item}/features.yaml
        - constraints.txt
        - src/cuffless/legacy.py
        - src/cuffless/common
        - src/cuffless/records/record.py
        - src/cuffless/signals/settings.py
        - src/cuffless/features
        - src/cuffless/pipeline/steps/features.py
        - src/cuffless/pipeline/machine.py
        - src/cuffless/pipeline/runner.py
        - src/cuffless/dvc_pipeline/files.py
        - src/cuffless/dvc_pipeline/stages.py
      outs:
        - results/features/${item}

  split:
    foreach: ${protocols}
    do:
      cmd: python3 src/stage.py split ${item}
      deps:
        - results/features/${item}
        - results/config/${item}/split.yaml
        - constraints.txt
        - src/cuffless/legacy.py
        - src/cuffless/common
        - src/cuffless/records/record.py
        - src/cuffless/signals/settings.py
        - src/cuffless/features
        - src/cuffless/splits
        - src/cuffless/pipeline/steps/features.py
        - src/cuffless/pipeline/steps/split.py
        - src/cuffless/pipeline/machine.py
        - src/cuffless/pipeline/runner.py
        - src/cuffless/dvc_pipeline/files.py
        - src/cuffless/dvc_pipeline/stages.py
      outs:
        - results/split/${item}

  sweep:
    foreach: ${protocols}
    do:
      cmd: python3 src/stage.py sweep ${item}
      deps:
        - results/features/${item}
        - results/split/${item}
        - results/config/${item}/sweep.yaml
        - plugins
        - constraints.txt
        - src/cuffless/legacy.py
        - src/cuffless/common
        - src/cuffless/records/record.py
        - src/cuffless/signals/settings.py
        - src/cuffless/features
        - src/cuffless/splits
        - src/cuffless/models
        - src/cuffless/inference
        - src/cuffless/evaluation/cross_validation.py
        - src/cuffless/evaluation/estimate_table.py
        - src/cuffless/evaluation/fits.py
        - src/cuffless/evaluation/fold_baselines.py
        - src/cuffless/evaluation/fold_rows.py
        - src/cuffless/pipeline/steps/features.py
        - src/cuffless/pipeline/steps/split.py
        - src/cuffless/pipeline/steps/sweep.py
        - src/cuffless/pipeline/machine.py
        - src/cuffless/pipeline/runner.py
        - src/cuffless/dvc_pipeline/files.py
        - src/cuffless/dvc_pipeline/stages.py
      outs:
        - results/sweep/${item}

  evaluate:
    foreach: ${protocols}
    do:
      cmd: python3 src/stage.py evaluate ${item}
      deps:
        - results/features/${item}
        - results/split/${item}
        - results/sweep/${item}
        - results/config/${item}/evaluate.yaml
        - plugins
        - constraints.txt
        - src
      outs:
        - results/evaluate/${item}

  report:
    cmd: python3 src/stage.py report
    params: [protocols]
    deps:
      - results/evaluate
      - constraints.txt
      - src
    outs:
      - results/report.html
      - results/metrics.csv
      - results/plots
    metrics:
      - results/metrics

# So that `dvc params diff` and `dvc exp show` see an edit to a model, or to what a protocol sets for it.
params:
  - conf/model
  - conf/protocol

plots:
  - results/plots/bland_altman.csv:
      template: scatter
      x: mean
      y: error
      x_label: Mean of estimate and reference (mmHg)
      y_label: Estimate minus reference (mmHg)
  - results/plots/scatter.csv:
      template: scatter
      x: reference
      y: estimate
      x_label: Reference (mmHg)
      y_label: Estimate (mmHg)
  - results/plots/models.csv:
      template: bar_horizontal
      x: mae
      y: label
      x_label: MAE (mmHg)
      y_label: Run, target and model
