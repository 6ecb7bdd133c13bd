"""The file of a saved detector. The page "Saved detectors" says what each field means."""
