//! Parses a pattern with `regex-syntax`.
//!
//! That takes two calls which cannot be stopped: one reads the syntax, and one translates it, which means looking up
//! each class and folding its case. So the cost of each is estimated and paid in advance, and a pattern is refused if
//! either would take more than about a second.
//!
//! ```text
//! a            a character
//! \w           800 ranges of characters
//! (?i)[\s\S]   the other cases of 1.1 million characters
//! ```

use std::convert::Infallible;
use std::fmt::Display;

use regex_syntax::ast::{
    self, Ast, ClassPerl, ClassPerlKind, ClassSetItem, ClassUnicode, ClassUnicodeKind, Flag, Flags, GroupKind,
};
use regex_syntax::hir::Hir;
use regex_syntax::hir::translate::Translator;
use rekind_spelling::excerpt;

use super::meter::{Meter, WORK_PER_STEP};
use crate::failure::Fault;

const MAX_SOURCE_BYTES: usize = 2 << 20;
/// The most work that reading or translating a pattern may take, apart from what is linear in its source.
const MAX_WORK: usize = 500_000 * WORK_PER_STEP;

/// The work of compiling any pattern.
const FIXED_WORK: usize = 16 * WORK_PER_STEP;
const WORK_PER_SOURCE_BYTE: usize = WORK_PER_STEP;
/// The memory that both trees take together for a byte of the source.
const TREE_BYTES_PER_SOURCE_BYTE: usize = 256;
/// The memory of the translated tree, which is kept, for a byte of the source.
const KEPT_BYTES_PER_SOURCE_BYTE: usize = 32;

/// The work of looking up a class such as `\w` or `\p{L}`.
const NAMED_CLASS_WORK: usize = 16 * WORK_PER_STEP;
/// The further work for `\p{Age=…}`, which is the union of a class for each version of Unicode.
const AGE_CLASS_WORK: usize = 256 * WORK_PER_STEP;
/// The size of such a class.
const NAMED_CLASS_BYTES: usize = 8 << 10;
/// Folding the case of so many characters is a unit of work.
const FOLDED_CHARACTERS_PER_WORK: usize = 8;
/// About the number of characters in `\w` or `\p{L}`.
const LETTER_COUNT: usize = 150_000;
const CHARACTER_COUNT: usize = char::MAX as usize;
/// The items of a bracketed class are kept sorted, and so are the names of groups. Moving so many is a unit of work.
const MOVED_ITEMS_PER_WORK: usize = 256;

pub fn parse(source: &str, meter: &mut Meter) -> Result<Hir, Fault> {
    let named_groups = source.matches("(?<").count() + source.matches("(?P<").count();
    let sorting_work = named_groups.saturating_mul(named_groups) / MOVED_ITEMS_PER_WORK;
    if source.len() > MAX_SOURCE_BYTES || sorting_work > MAX_WORK {
        return Err(too_large(source));
    }
    meter.work(FIXED_WORK + source.len() * WORK_PER_SOURCE_BYTE + sorting_work)?;
    meter.check_room(source.len() * TREE_BYTES_PER_SOURCE_BYTE)?;
    let syntax = ast::parse::Parser::new().parse(source).map_err(|error| invalid(source, error.kind()))?;

    let Ok(cost) = ast::visit(&syntax, TranslationCost::default());
    if cost.work > MAX_WORK {
        return Err(too_large(source));
    }
    meter.work(cost.work)?;
    meter.keep(source.len() * KEPT_BYTES_PER_SOURCE_BYTE + cost.bytes)?;
    Translator::new().translate(source, &syntax).map_err(|error| invalid(source, error.kind()))
}

fn invalid(source: &str, reason: impl Display) -> Fault {
    Fault::Library(format!("{} is not a regular expression: {reason}", excerpt(source)).into())
}

pub fn too_large(source: &str) -> Fault {
    Fault::Library(format!("the regular expression {} is too large", excerpt(source)).into())
}

/// What it costs to translate the classes of a pattern.
#[derive(Default)]
struct TranslationCost {
    work: usize,
    bytes: usize,
    /// Whether the flag `i` has been set. It is taken to hold for the rest of the pattern.
    ignores_case: bool,
    /// The number of brackets around the current item. Each folds the case of all that it holds.
    bracket_depth: usize,
    /// The number of items so far in the outermost bracketed class.
    item_count: usize,
}

impl TranslationCost {
    fn add_work(&mut self, work: usize) {
        self.work = self.work.saturating_add(work);
    }

    fn set_flags(&mut self, flags: &Flags) {
        self.ignores_case |= flags.flag_state(Flag::CaseInsensitive) == Some(true);
    }

    fn fold_case(&mut self, characters: usize) {
        if self.ignores_case {
            self.add_work(characters / FOLDED_CHARACTERS_PER_WORK * self.bracket_depth.max(1));
        }
    }

    fn look_up_class(&mut self) {
        self.add_work(NAMED_CLASS_WORK);
        self.bytes = self.bytes.saturating_add(NAMED_CLASS_BYTES);
    }

    fn unicode_class(&mut self, class: &ClassUnicode) {
        self.look_up_class();
        let name = match &class.kind {
            ClassUnicodeKind::OneLetter(_) => String::new(),
            ClassUnicodeKind::Named(name) => name.to_lowercase(),
            ClassUnicodeKind::NamedValue { name, value, .. } => format!("{name}={value}").to_lowercase(),
        };
        if name.contains("age=") {
            self.add_work(AGE_CLASS_WORK);
        }
        // A class is folded before it is negated, and again by the brackets around it.
        let is_wide = name.ends_with("any") || (class.is_negated() && self.bracket_depth > 0);
        self.fold_case(if is_wide { CHARACTER_COUNT } else { LETTER_COUNT });
    }

    fn perl_class_in_brackets(&mut self, class: &ClassPerl) {
        self.look_up_class();
        if class.negated {
            self.fold_case(CHARACTER_COUNT);
        } else if class.kind == ClassPerlKind::Word {
            self.fold_case(LETTER_COUNT);
        }
    }
}

impl ast::Visitor for TranslationCost {
    type Output = Self;
    type Err = Infallible;

    fn finish(self) -> Result<Self, Infallible> {
        Ok(self)
    }

    fn visit_pre(&mut self, syntax: &Ast) -> Result<(), Infallible> {
        self.bracket_depth = 0;
        match syntax {
            Ast::Flags(setting) => self.set_flags(&setting.flags),
            Ast::Group(group) => {
                if let GroupKind::NonCapturing(flags) = &group.kind {
                    self.set_flags(flags);
                }
            }
            Ast::ClassPerl(_) => self.look_up_class(),
            Ast::ClassUnicode(class) => self.unicode_class(class),
            Ast::ClassBracketed(_) => {
                self.bracket_depth = 1;
                self.item_count = 0;
            }
            _ => {}
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Infallible> {
        self.item_count += 1;
        self.add_work(self.item_count / MOVED_ITEMS_PER_WORK);
        match item {
            ClassSetItem::Range(range) => self.fold_case(range.end.c as usize - range.start.c as usize),
            ClassSetItem::Perl(class) => self.perl_class_in_brackets(class),
            ClassSetItem::Unicode(class) => self.unicode_class(class),
            ClassSetItem::Ascii(class) if class.negated => self.fold_case(CHARACTER_COUNT),
            ClassSetItem::Bracketed(class) => {
                if class.negated {
                    self.fold_case(CHARACTER_COUNT);
                }
                self.bracket_depth += 1;
            }
            _ => {}
        }
        Ok(())
    }

    fn visit_class_set_item_post(&mut self, item: &ClassSetItem) -> Result<(), Infallible> {
        if let ClassSetItem::Bracketed(_) = item {
            self.bracket_depth -= 1;
        }
        Ok(())
    }
}
