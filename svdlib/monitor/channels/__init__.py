"""Single channels: their gaps, and those that are held, dead, frozen or totals."""
