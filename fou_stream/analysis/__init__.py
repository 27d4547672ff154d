"""An estimator, its settings and its findings: as data, as sentences and as plots."""
