"""A randomised trial that measures the saving at the meter."""
