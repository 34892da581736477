"""Who may reach the server and what they may use, above all when one laptop serves a class."""
