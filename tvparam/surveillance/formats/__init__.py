"""From bytes to cells: one module for each kind of file. `tables.load` chooses among them."""
