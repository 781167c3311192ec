"""What every layer needs: argument checks, limits, BLAS threads and the table reader."""
