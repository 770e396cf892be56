"""Many scenarios as one batch: listing them, sharing them out and keeping their results."""
