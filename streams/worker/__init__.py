"""The workers: apply the journal to the books, and publish what they say."""
