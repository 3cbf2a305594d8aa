"""What an option can be, and how the cells that give it are read."""
