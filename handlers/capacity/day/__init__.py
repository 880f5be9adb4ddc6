"""One border's delivery day: its auction, nominations and curtailments."""
