//! Shrinks a failing program by replacing its nodes with shorter ones for as long as it still fails.
//!
//! A node may give way to the replacement that the generator noted on it, or to a descendant of the same type. The
//! shrinker knows nothing of scopes. If a replacement leaves a variable unbound, the compiler refuses the program,
//! which is a different failure, and so the replacement is undone.
//!
//! If the failure needs only a call of `Int.shift_left`, the steps might be these:
//!
//! ```text
//! (let v1 = [2, ] in (if v2 then (Int.shift_left v3 64) else 7))
//! (if v2 then (Int.shift_left v3 64) else 7)                        a descendant of the same type
//! (Int.shift_left v3 64)                                            a descendant of the same type
//! (Int.shift_left 0 64)                                             the simplest Int
//! ```

use std::mem;

use super::Node;

impl Node {
    /// Returns the smallest tree found whose text satisfies `still_fails`.
    pub fn shrink(mut self, mut still_fails: impl FnMut(&str) -> bool) -> Self {
        loop {
            let length_before = self.text_length();
            self.shrink_descendant(&mut Vec::new(), &mut still_fails);
            if self.text_length() == length_before {
                return self;
            }
        }
    }

    /// Shrinks the node that `path` leads to from this root, and then its children.
    fn shrink_descendant(&mut self, path: &mut Vec<usize>, still_fails: &mut impl FnMut(&str) -> bool) {
        while self.try_replacements(path, still_fails) {}

        // Later children go first, because a definition can be deleted only once its uses have gone.
        let child_count = self.descendant_mut(path).children.len();
        for child in (0..child_count).rev() {
            path.push(child);
            self.shrink_descendant(path, still_fails);
            path.pop();
        }
    }

    /// Replaces the node at `path` with the first candidate that keeps the program failing. Returns whether there was
    /// one.
    fn try_replacements(&mut self, path: &[usize], still_fails: &mut impl FnMut(&str) -> bool) -> bool {
        for candidate in self.descendant_mut(path).candidates() {
            let original = mem::replace(self.descendant_mut(path), candidate);
            if still_fails(&self.to_string()) {
                return true;
            }
            *self.descendant_mut(path) = original;
        }
        false
    }

    /// Returns the nodes that might stand in this one's place: its noted replacement if that is shorter, and then its
    /// nearest descendants of the same type.
    fn candidates(&self) -> Vec<Node> {
        let mut candidates = Vec::new();
        if let Some(replacement) = &self.replacement
            && replacement.len() < self.text_length()
        {
            candidates.push(Self { ty: self.ty.clone(), ..Self::text(replacement) });
        }
        if self.ty.is_none() {
            return candidates;
        }
        let mut worklist: Vec<&Node> = self.children.iter().collect();
        while let Some(descendant) = worklist.pop() {
            if descendant.ty == self.ty {
                candidates.push(descendant.clone());
            } else {
                worklist.extend(&descendant.children);
            }
        }
        candidates
    }

    /// Follows a path, which holds the index of the child to enter at each level.
    fn descendant_mut(&mut self, path: &[usize]) -> &mut Node {
        let mut node = self;
        for &child in path {
            node = &mut node.children[child];
        }
        node
    }

    fn text_length(&self) -> usize {
        self.to_string().len()
    }
}
