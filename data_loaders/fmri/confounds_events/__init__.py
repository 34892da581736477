"""What helps to tell components apart: a task's events, confounds, and templates of networks."""
