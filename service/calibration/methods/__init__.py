"""The two ways to fit the model."""
