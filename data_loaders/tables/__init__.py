"""Tables and arrays: signals with no sensor positions."""
