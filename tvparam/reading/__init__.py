"""From files as they are published to an archive of their releases."""
