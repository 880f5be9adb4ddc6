"""The monthly settlement of providers and BRPs, and what follows it."""
