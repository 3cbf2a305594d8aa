"""What is particular to sales: zeros, opening times, returns and slow movers."""
