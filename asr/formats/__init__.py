"""Readers and writers of files. They know syntax, and nothing about speech."""
