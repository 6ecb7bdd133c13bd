"""The σ₁ detector: its streams, the trigger that turns σ₁ into alarms, and its learning."""
