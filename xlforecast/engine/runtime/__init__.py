"""What estimation runs on: compiled kernels, the time limit, BLAS threads and the fit cache."""
