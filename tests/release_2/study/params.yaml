# The recordings. data/simulated stands for the simulator; for real ones, name their folder, such as data/raw.
data: data/simulated
# How that folder is laid out: folder, or a name from `cuffless run --list`.
dataset: folder

protocols: [liu2020, liu2021, he2016, wang2014, sanuki2017]

# quick: small simulated cohorts and smaller searches. standard: full searches. paper: also each paper's own size.
scale: quick
seed: 0

# Overrides as for `cuffless run`: for every protocol, such as [model=xgboost], and for single ones.
overrides: []
protocol_overrides:
  liu2020: []
  liu2021: []
  he2016: []
  wang2014: []
  sanuki2017: []
