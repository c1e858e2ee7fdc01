"""The time loop: how a run starts, takes its steps, changes its stepper and stops."""
