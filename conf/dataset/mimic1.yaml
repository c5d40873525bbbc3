# The first MIMIC database: about two days of intensive care a record. Record numbers are taken for patients.
layout: mimic1
licence: ODC-By 1.0
citation: >-
  Moody and Mark, A Database to Support Development and Evaluation of Intelligent Intensive Care Monitoring,
  Computers in Cardiology 23, 1996. Goldberger et al., PhysioBank, PhysioToolkit, and PhysioNet, Circulation
  101(23), 2000.
