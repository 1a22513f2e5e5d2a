"""Source text -> preprocessor and lexer -> grammar -> tree."""
