"""The site file as frozen models, one module for each subject."""
