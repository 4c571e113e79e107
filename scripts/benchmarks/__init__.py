"""ggn beside its peers."""
