"""All that knows Hydra or MLflow."""
