//! A program as a tree of text, and its shrinking.
//!
//! Shrinking knows no scopes: it proposes smaller trees, and the checker refuses those that are not programs.

use std::fmt;

use super::types::Type;

/// Stands for the next child in a node's text.
const HOLE: char = '$';

#[derive(Clone)]
pub struct Node {
    text: String,
    children: Vec<Node>,
    /// What may stand in its place: the least value of its type, or nothing for an optional part.
    simplest: Option<String>,
    /// The type of an expression.
    ty: Option<Type>,
}

impl Node {
    /// `text` has a `$` for each child.
    pub(super) fn new(text: impl Into<String>, children: impl IntoIterator<Item = Node>) -> Self {
        let node = Self { text: text.into(), children: children.into_iter().collect(), simplest: None, ty: None };
        assert_eq!(node.text.matches(HOLE).count(), node.children.len(), "a hole for each child: {}", node.text);
        node
    }

    pub(super) fn text(text: impl Into<String>) -> Self {
        Self::new(text, [])
    }

    pub(super) fn joined(separator: &str, items: impl IntoIterator<Item = Node>) -> Self {
        let items: Vec<Node> = items.into_iter().collect();
        Self::new(vec!["$"; items.len()].join(separator), items)
    }

    pub(super) fn optional(self) -> Self {
        self.or_just("")
    }

    pub(super) fn or_just(self, simplest: impl Into<String>) -> Self {
        Self { simplest: Some(simplest.into()), ..self }
    }

    pub(super) fn of_type(self, ty: &Type) -> Self {
        Self { ty: Some(ty.clone()), ..self }
    }

    /// The smallest tree found for which `still_fails` holds of the text.
    pub fn shrink(mut self, mut still_fails: impl FnMut(&str) -> bool) -> Self {
        loop {
            let before = self.to_string().len();
            self.shrink_at(&mut Vec::new(), &mut still_fails);
            if self.to_string().len() == before {
                return self;
            }
        }
    }

    /// Later children go first, since they may use what earlier ones define.
    fn shrink_at(&mut self, path: &mut Vec<usize>, still_fails: &mut impl FnMut(&str) -> bool) {
        for candidate in self.at(path).replacements() {
            let original = std::mem::replace(self.at(path), candidate);
            if still_fails(&self.to_string()) {
                return self.shrink_at(path, still_fails);
            }
            *self.at(path) = original;
        }
        for child in (0..self.at(path).children.len()).rev() {
            path.push(child);
            self.shrink_at(path, still_fails);
            path.pop();
        }
    }

    fn at(&mut self, path: &[usize]) -> &mut Node {
        path.iter().fold(self, |node, &child| &mut node.children[child])
    }

    /// Shorter nodes that may fit here: the simplest, and the nearest expressions inside that have the same type.
    fn replacements(&self) -> Vec<Node> {
        let length = self.to_string().len();
        let simplest = self.simplest.iter().filter(|simplest| simplest.len() < length);
        let mut found: Vec<Node> = simplest.map(|text| Self { ty: self.ty.clone(), ..Self::text(text) }).collect();
        let mut waiting: Vec<&Node> = self.children.iter().filter(|_| self.ty.is_some()).collect();
        while let Some(node) = waiting.pop() {
            if node.ty == self.ty { found.push(node.clone()) } else { waiting.extend(&node.children) }
        }
        found
    }
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut children = self.children.iter();
        self.text.split(HOLE).try_for_each(|piece| {
            f.write_str(piece)?;
            children.next().map_or(Ok(()), |child| child.fmt(f))
        })
    }
}
