"""What every floor speaks of: a request, a result on its data, and the contract of a kind."""
