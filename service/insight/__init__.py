"""What the records and the model say, in a facility manager's terms."""
