//! Tokens.

use crate::Name;
use crate::syntax::BinaryOp;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Lower(Name),
    Upper(Name),
    Int,
    Float,
    String(Name),
    /// `"text\(`
    StringStart(Name),
    /// `)text\(`
    StringMiddle(Name),
    /// `)text"`
    StringEnd(Name),
    Operator(BinaryOp),

    And,
    As,
    Else,
    End,
    Extend,
    False,
    Fun,
    If,
    Import,
    In,
    Let,
    Match,
    Modify,
    Rec,
    Then,
    True,
    Type,
    Where,
    With,

    Arrow,
    Bang,
    Bar,
    CloseBrace,
    CloseBracket,
    CloseParen,
    Colon,
    ColonEquals,
    Comma,
    Dot,
    Ellipsis,
    Equals,
    Lambda,
    OpenBrace,
    OpenBracket,
    OpenParen,
    /// `\\`
    Remove,
    Underscore,

    /// `;`, which no rule takes. What it was meant for depends on where it stands.
    Semicolon,
    /// `=>`, likewise.
    FatArrow,
    /// Text that the lexer has reported.
    Invalid,
    /// Where layout suggests that a declaration starts. Only a file with errors has these.
    Boundary,
    EndOfFile,
}

impl Kind {
    pub fn keyword(word: &str) -> Option<Kind> {
        Some(match word {
            "and" => Kind::And,
            "as" => Kind::As,
            "else" => Kind::Else,
            "end" => Kind::End,
            "extend" => Kind::Extend,
            "false" => Kind::False,
            "fun" => Kind::Fun,
            "if" => Kind::If,
            "import" => Kind::Import,
            "in" => Kind::In,
            "let" => Kind::Let,
            "match" => Kind::Match,
            "modify" => Kind::Modify,
            "rec" => Kind::Rec,
            "then" => Kind::Then,
            "true" => Kind::True,
            "type" => Kind::Type,
            "where" => Kind::Where,
            "with" => Kind::With,
            _ => return None,
        })
    }

    pub fn is_keyword(self) -> bool {
        use Kind::*;
        matches!(self, And | As | Else | End | Extend | False | Fun | If | Import | In)
            || matches!(self, Let | Match | Modify | Rec | Then | True | Type | Where | With)
    }

    /// Any identifier, keyword or plain string can be a label.
    pub fn is_label(self) -> bool {
        matches!(self, Kind::Lower(_) | Kind::Upper(_) | Kind::String(_) | Kind::Underscore) || self.is_keyword()
    }

    pub fn opens(self) -> bool {
        matches!(self, Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace | Kind::StringStart(_))
    }

    pub fn closes(self) -> bool {
        matches!(self, Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace | Kind::StringEnd(_))
    }
}

/// The keywords, for an editor's completion.
pub const KEYWORDS: [&str; 19] = [
    "and", "as", "else", "end", "extend", "false", "fun", "if", "import", "in", "let", "match", "modify", "rec",
    "then", "true", "type", "where", "with",
];
