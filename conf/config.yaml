# Defaults beneath every protocol. docs/reference.md describes each option.
protocol: liu2020
scale: standard
seed: 0
targets: [sbp, dbp]

dataset: simulated
preprocess: default
parallel: processes
custom_features: {}
training: {}
grading: {}

tracking:
  enabled: true
  experiment: cuffless
output: null
cache: .cuffless
cache_gb: 4
plugins: plugins
