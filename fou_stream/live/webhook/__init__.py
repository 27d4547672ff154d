"""Posting alerts to a chat, or to anything that takes what Alertmanager sends."""
