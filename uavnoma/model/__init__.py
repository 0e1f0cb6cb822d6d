"""The system model: scenarios, channels, rates and constraints. No solver, no plotting."""
