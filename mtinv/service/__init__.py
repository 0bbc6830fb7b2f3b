"""Triggers, the queue and the worker that runs unattended. Internal to mtinv."""
