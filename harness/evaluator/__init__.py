"""The evaluator, which runs {log} formulas on ground values in Prolog."""
