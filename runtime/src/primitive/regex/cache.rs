//! The cache of compiled patterns. Its memory counts against the memory limit.

use rustc_hash::FxHashMap;

use super::meter::{Meter, Receipt};
use super::pattern::Pattern;
use crate::failure::Fault;
use crate::primitive::Resources;

/// So much memory for regular expressions does not count, so that ordinary ones work under any limit.
const UNCOUNTED_BYTES: usize = 256 << 10;
/// The cache is trimmed when it takes more than this, in case a program computes its patterns.
const MAX_BYTES: usize = 64 << 20;
/// It is also trimmed when it holds more than this many patterns.
const MAX_PATTERNS: usize = 4096;
/// It is also trimmed when it takes more than this fraction of the memory that is left, given as a divisor.
const MEMORY_DIVISOR: usize = 4;

/// The regular expressions that have been compiled. It is small, because each call of a primitive moves it.
#[derive(Default)]
pub struct RegexCache {
    patterns: Option<Box<Patterns>>,
}

#[derive(Default)]
struct Patterns {
    /// The compiled patterns, by their source.
    entries: FxHashMap<Box<str>, Box<Entry>>,
    /// The size of all the entries.
    bytes: usize,
    /// How often a pattern has been used.
    uses: u64,
    /// How many calls the host has made.
    calls: u64,
}

struct Entry {
    pattern: Pattern,
    receipt: Receipt,
    bytes: usize,
    /// The cache's count of uses when this pattern was last used.
    last_use: u64,
}

/// Runs `search` on the compiled form of a regular expression, which is compiled now unless it is in the cache.
#[inline]
pub fn with_pattern<T>(
    resources: &mut dyn Resources,
    source: &str,
    search: impl FnOnce(&mut Pattern, &mut Meter) -> Result<T, Fault>,
) -> Result<T, Fault> {
    let mut cache = resources.take_regexes().patterns.unwrap_or_default();
    let available_bytes = resources.available_bytes().saturating_add(UNCOUNTED_BYTES);
    let mut meter = Meter::new(resources, cache.calls, available_bytes.saturating_sub(cache.bytes));
    let mut result = cache.search(source, &mut meter, search);
    if let Err(fault) = meter.pay() {
        result = Err(fault);
    }
    if result.is_err() && cache.bytes > available_bytes {
        cache.remove(source);
    }
    cache.trim(available_bytes);
    resources.give_back_regexes(RegexCache { patterns: Some(cache) });
    result
}

impl RegexCache {
    /// Notes that the host has started another call, which must pay for the patterns that it uses.
    #[inline]
    pub fn begin_call(&mut self) {
        if let Some(patterns) = &mut self.patterns {
            patterns.calls += 1;
        }
    }

    /// Returns how many bytes count against the memory limit.
    pub fn counted_bytes(&self) -> usize {
        self.patterns.as_ref().map_or(0, |patterns| patterns.bytes.saturating_sub(UNCOUNTED_BYTES))
    }
}

impl Patterns {
    #[inline]
    fn search<T>(
        &mut self,
        source: &str,
        meter: &mut Meter,
        search: impl FnOnce(&mut Pattern, &mut Meter) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let entry = match self.entries.get_mut(source) {
            Some(entry) => entry,
            None => {
                let entry = compile(source, meter)?;
                self.entries.entry(source.into()).or_insert(entry)
            }
        };
        self.uses += 1;
        entry.last_use = self.uses;
        let result = meter.work_once(&mut entry.receipt).and_then(|()| search(&mut entry.pattern, meter));
        entry.pattern.free_large_buffers();
        entry.bytes += meter.kept_bytes();
        self.bytes += meter.kept_bytes();
        result
    }

    fn remove(&mut self, source: &str) {
        if let Some(entry) = self.entries.remove(source) {
            self.bytes -= entry.bytes;
        }
    }

    /// If the cache is too large, drops the half that was used longest ago until it is not. The latest pattern stays.
    #[inline]
    fn trim(&mut self, available_bytes: usize) {
        let max_bytes = (available_bytes / MEMORY_DIVISOR).clamp(UNCOUNTED_BYTES, MAX_BYTES);
        while self.entries.len() > 1 && (self.bytes > max_bytes || self.entries.len() > MAX_PATTERNS) {
            self.drop_older_half();
        }
    }

    #[cold]
    fn drop_older_half(&mut self) {
        let mut last_uses: Vec<u64> = self.entries.values().map(|entry| entry.last_use).collect();
        last_uses.sort_unstable();
        let median = last_uses[last_uses.len() / 2];
        self.entries.retain(|_, entry| entry.last_use >= median);
        self.bytes = self.entries.values().map(|entry| entry.bytes).sum();
    }
}

#[cold]
fn compile(source: &str, meter: &mut Meter) -> Result<Box<Entry>, Fault> {
    meter.keep(size_of::<Entry>() + source.len())?;
    let (pattern, receipt) = meter.build(|meter| Pattern::compile(source, meter))?;
    Ok(Box::new(Entry { pattern, receipt, bytes: 0, last_use: 0 }))
}
