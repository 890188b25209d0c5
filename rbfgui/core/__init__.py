"""What every layer needs: errors, progress, parameters, limits and safe files."""
