"""Takes single steps quickly, and says what each changed or why it was denied."""
