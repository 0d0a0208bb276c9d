//! A program as a tree of text.
//!
//! Each node is a template with a `$` for each child. Printing a node puts the text of the children in those holes.
//!
//! ```text
//! "(if $ then $ else $)" with the children "true", "1" and "v2"   prints as   (if true then 1 else v2)
//! ```

mod shrink;

use std::fmt;

use super::types::Type;

/// The character that stands for the next child in a template.
const HOLE: char = '$';

/// A piece of a program's text, with notes on what the shrinker may put in its place.
#[derive(Clone)]
pub struct Node {
    /// The node's own text, with one [`HOLE`] for each child.
    template: String,
    children: Vec<Node>,
    /// Text that may replace the node, such as the simplest value of its type. It is empty for an optional part.
    replacement: Option<String>,
    /// The type of the node, if it is an expression that another of the same type may replace.
    ty: Option<Type>,
}

impl Node {
    /// Makes a node from a template, which must have a `$` for each child.
    pub(super) fn new(template: impl Into<String>, children: impl IntoIterator<Item = Node>) -> Self {
        let template: String = template.into();
        let children: Vec<Node> = children.into_iter().collect();
        assert_eq!(template.matches(HOLE).count(), children.len(), "a hole for each child: {template}");
        Self { template, children, replacement: None, ty: None }
    }

    /// Makes a node without children.
    pub(super) fn text(text: impl Into<String>) -> Self {
        Self::new(text, [])
    }

    /// Makes a node that prints the items with a separator between them.
    pub(super) fn joined(separator: &str, items: impl IntoIterator<Item = Node>) -> Self {
        let items: Vec<Node> = items.into_iter().collect();
        let template = vec!["$"; items.len()].join(separator);
        Self::new(template, items)
    }

    /// Makes a node that prints the items with nothing between them.
    pub(super) fn concat(items: impl IntoIterator<Item = Node>) -> Self {
        Self::joined("", items)
    }

    /// Lets the shrinker delete the node.
    pub(super) fn optional(self) -> Self {
        self.shrinks_to("")
    }

    /// Lets the shrinker replace the node with the given text.
    pub(super) fn shrinks_to(self, replacement: impl Into<String>) -> Self {
        Self { replacement: Some(replacement.into()), ..self }
    }

    /// Marks the node as an expression of a type, which lets the shrinker replace it with a descendant of that type.
    pub(super) fn with_type(self, ty: &Type) -> Self {
        Self { ty: Some(ty.clone()), ..self }
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut children = self.children.iter();
        for piece in self.template.split(HOLE) {
            f.write_str(piece)?;
            if let Some(child) = children.next() {
                child.fmt(f)?;
            }
        }
        Ok(())
    }
}
