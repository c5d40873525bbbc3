"""The steps as stages of dvc.yaml, and a user's own study."""
