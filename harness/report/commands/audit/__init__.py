"""The result of an audit as text, JSON, CSV, HTML, Markdown, JUnit XML and a badge."""
