"""From a user's text to a grammar's words: sentences, tokens, and the classes of unknown words."""
