"""Spantree's controller. Only `controller.app` and `controller.events` are public."""
