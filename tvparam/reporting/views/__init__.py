"""How each kind of result is shown and saved: its sections, its figures and its files."""
