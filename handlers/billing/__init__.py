"""Contests, invoices and late interest, for any market. Each passes in what its own rules say."""
