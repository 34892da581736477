"""Commands for maintainers. They need the network, and are not run in CI."""
