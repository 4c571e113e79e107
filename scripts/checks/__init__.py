"""ggn against facts that are known otherwise."""
