"""The results of `verify` and `replicate`: one `Report` record, and a module for each format."""
