"""GNU Radio blocks. `robustdoa.NAME` is the block that the module of that name defines."""
