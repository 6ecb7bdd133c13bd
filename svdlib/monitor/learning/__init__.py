"""What both detectors learn from quiet rows: scales, correlation and thresholds."""
