"""What every layer needs: errors, array types, progress messages and the settings of numba."""
