"""Estimating pressure as the samples arrive: the engine and the models of `predict`, over a sliding stretch."""
