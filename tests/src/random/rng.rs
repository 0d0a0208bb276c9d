//! A seeded source of random choices.
//!
//! The script `tests/mutations` compiles this file alone, so it must use nothing else of the crate.

/// The SplitMix64 pseudo-random number generator. It is written out here so that a seed gives the same choices on every
/// platform.
pub struct Rng {
    state: u64,
}

impl Rng {
    pub fn new(seed: u64) -> Self {
        Self { state: seed }
    }

    /// Takes one step of SplitMix64. The constants are those of the published algorithm.
    fn next_u64(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.state;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ (bits >> 31)
    }

    /// Returns a number below `bound`, which must not be zero.
    pub fn below(&mut self, bound: usize) -> usize {
        (self.next_u64() % bound as u64) as usize
    }

    /// Returns a number from `min` to `max`, both included.
    pub fn between(&mut self, min: usize, max: usize) -> usize {
        min + self.below(max - min + 1)
    }

    /// Returns true `chance` times in a hundred.
    pub fn percent(&mut self, chance: usize) -> bool {
        self.below(100) < chance
    }

    /// Picks one of the items, of which there must be some. To favour an item, list it more than once.
    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    /// Picks one of the items, or returns `None` if there are none.
    pub fn pick_any<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        if items.is_empty() {
            return None;
        }
        let index = self.below(items.len());
        Some(items.swap_remove(index))
    }

    /// Picks one of the items `chance` times in a hundred. Returns `None` at other times, or if there are no items.
    pub fn pick_sometimes<T>(&mut self, items: impl IntoIterator<Item = T>, chance: usize) -> Option<T> {
        let item = self.pick_any(items)?;
        if self.percent(chance) { Some(item) } else { None }
    }

    /// Picks one of the items, favouring the last ones, or returns `None` if there are none.
    pub fn pick_recent<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        while items.len() > 1 && self.percent(45) {
            items.pop();
        }
        items.pop()
    }

    /// Picks one of the items, each with a probability in proportion to the weight beside it. Some weight must be
    /// above zero.
    pub fn pick_weighted<T: Copy>(&mut self, items: &[(T, usize)]) -> T {
        let weights: Vec<usize> = items.iter().map(|&(_, weight)| weight).collect();
        let (item, _) = items[self.weighted_index(&weights)];
        item
    }

    /// Returns an index into `weights`, each with a probability in proportion to its weight. Some weight must be above
    /// zero.
    pub fn weighted_index(&mut self, weights: &[usize]) -> usize {
        let mut remaining = self.below(weights.iter().sum());
        for (index, &weight) in weights.iter().enumerate() {
            if remaining < weight {
                return index;
            }
            remaining -= weight;
        }
        unreachable!("the number drawn is below the sum of the weights")
    }

    /// Puts the items in a random order, by the Fisher-Yates shuffle.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
