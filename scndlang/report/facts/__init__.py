"""What an answer says, as data: numbers, names and flags, with no sentence and no solving."""
