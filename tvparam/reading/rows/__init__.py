"""A file's rows as arrays: choosing them, cutting them at a date and a release, and what their absence means."""
