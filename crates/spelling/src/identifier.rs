//! The characters of an identifier. The letter `λ` is not one of them, because it opens a function.

pub fn starts_identifier(character: char) -> bool {
    character == '_' || (character.is_alphabetic() && character != 'λ')
}

pub fn continues_identifier(character: char) -> bool {
    matches!(character, '_' | '\'') || (character.is_alphanumeric() && character != 'λ')
}

/// Whether the whole text is one identifier. A keyword counts as one.
pub fn is_identifier(text: &str) -> bool {
    let mut characters = text.chars();
    characters.next().is_some_and(starts_identifier) && characters.all(continues_identifier)
}
