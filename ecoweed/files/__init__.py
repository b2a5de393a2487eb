"""Files that users bring, and files that ecoweed writes for them."""
