"""A second, deliberately simple implementation of the equity rules, and random histories to compare the two on.

It shares no code with the product. Set MODEL_SEEDS to try more histories.
"""
