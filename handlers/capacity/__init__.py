"""The daily auctions of cross-border capacity. RS and BG cite the two borders' Daily Allocation Rules."""
