# Calibrate in one condition, by default each subject's first, and test in the others.
kind: by_condition
condition: null
