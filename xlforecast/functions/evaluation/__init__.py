"""The formulas that evaluate any model: accuracy, backtests, comparisons and simulation."""
