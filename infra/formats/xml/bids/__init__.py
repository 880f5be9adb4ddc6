"""What the series of a ReserveBid document become: offers, sets of energy bids, or bids in a reserve tender."""
