"""The formats that a recording and its ICA leave in."""
