"""Unattended work: job files and the folder of outputs."""
