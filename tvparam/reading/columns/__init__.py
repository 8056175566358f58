"""From a table to its roles: dates, regions and counts. `recognise.py` leads."""
