"""MATPOWER cases, for grid_model.py."""
