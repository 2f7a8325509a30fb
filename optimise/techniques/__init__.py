"""The ways to strengthen each kind of member."""
