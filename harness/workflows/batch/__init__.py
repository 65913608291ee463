"""`verify` on a *batch*: several targets, or all that some folders hold."""
