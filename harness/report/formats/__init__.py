"""The formats that several commands share, and the folder of `--out`."""
