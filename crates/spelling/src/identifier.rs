//! The characters of an identifier. The letter `λ` is not one of them, because it opens a function.

/// Whether an identifier can start with this character: a letter or `_`.
pub fn starts_identifier(character: char) -> bool {
    character == '_' || (character.is_alphabetic() && character != 'λ')
}

/// Whether this character can follow the first of an identifier: a letter, a digit, `_` or `'`.
pub fn continues_identifier(character: char) -> bool {
    matches!(character, '_' | '\'') || (character.is_alphanumeric() && character != 'λ')
}

/// Whether the whole text is one identifier. A keyword counts as one.
pub fn is_identifier(text: &str) -> bool {
    let mut characters = text.chars();
    characters.next().is_some_and(starts_identifier) && characters.all(continues_identifier)
}
