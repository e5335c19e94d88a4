"""The dictation server: a page, Vosk's WebSocket protocol, and a route for files."""
