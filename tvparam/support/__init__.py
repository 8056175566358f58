"""What every other folder needs: errors, options, progress and parallel work."""
