"""Shows runs as text, as JSON and as drawings."""
