"""An interval's accounts: who scheduled, metered and delivered what. Other subjects tell it by messages."""
