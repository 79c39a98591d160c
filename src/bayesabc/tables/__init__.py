"""Tables as people and their programs save them. What is ambiguous is refused, never guessed."""
