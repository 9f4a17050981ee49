"""What a report says and shows, as parts of a document."""
