"""The hybrid's front end: features from the frozen encoder of Whisper."""
