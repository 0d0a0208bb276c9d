//! Switches, on words and on tags.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self, InstBuilder, JumpTableData, Value, types};
use rekind_ir::counted::{Block, End, Stmt};
use rekind_ir::{Case, Statement, Switch};

use super::Emitter;

/// Up to this many cases are tested one by one.
const LONGEST_CHAIN: usize = 3;
/// A table may have this many entries for each case.
const SPARSEST_TABLE: u64 = 4;

impl Emitter<'_, '_, '_> {
    pub(super) fn switch(&mut self, switch: &Switch<Stmt>) {
        let blocks: Vec<ir::Block> = switch.cases.iter().map(|(_, arm)| self.arm_block(arm)).collect();
        let default = switch.default.as_ref().map(|arm| self.arm_block(arm));
        let (mut words, mut tags) = (Vec::new(), Vec::new());
        for ((case, _), &block) in switch.cases.iter().zip(&blocks) {
            match *case {
                Case::Word(word) => words.push((word, block)),
                Case::Tag(tag) => tags.push((i64::from(tag), block)),
            }
        }
        match (&words[..], default) {
            (&[(0, no)], Some(yes)) if tags.is_empty() => {
                let condition = self.truth(switch.value);
                self.fork(condition, yes, no);
            }
            _ => {
                let value = self.word(switch.value);
                match switch.family.filter(|_| !tags.is_empty()) {
                    Some(family) => {
                        let (bare, boxed) = (family.bare as usize, family.boxed as usize);
                        let (other_word, other_tag) =
                            (default.filter(|_| words.len() < bare), default.filter(|_| tags.len() < boxed));
                        self.constructors(value, (&mut words, other_word), (&mut tags, other_tag));
                    }
                    None => self.dispatch(value, &mut words, default),
                }
            }
        }
        let arms = switch.cases.iter().map(|(_, arm)| arm).chain(&switch.default);
        for (arm, block) in arms.zip(blocks.into_iter().chain(default)) {
            self.builder.switch_to_block(block);
            self.block(arm);
        }
    }

    /// An arm is unlikely if it leaves the loop at once, or is a base case.
    fn arm_block(&mut self, arm: &Block) -> ir::Block {
        let block = self.new_block(false);
        let leaves = match arm.end {
            End::Jump(label, _) => self.labels[label.index()].is_some_and(|(_, depth)| depth < self.loop_depth),
            End::Return(_) => {
                self.loop_depth > 0 || arm.statements.iter().all(|statement| statement.as_call().is_none())
            }
            End::Unreachable => true,
            _ => false,
        };
        self.unlikely.extend(leaves.then_some(block));
        block
    }

    fn constructors(
        &mut self,
        value: Value,
        words: (&mut [(i64, ir::Block)], Option<ir::Block>),
        tags: (&mut [(i64, ir::Block)], Option<ir::Block>),
    ) {
        if !words.0.is_empty() || words.1.is_some() {
            let (bare, boxed) = (self.new_block(false), self.new_block(false));
            let is_immediate = self.builder.ins().band_imm_u(value, 1);
            self.unlikely.insert(bare);
            self.branch(is_immediate, bare, boxed);
            self.dispatch(value, words.0, words.1);
            self.builder.switch_to_block(boxed);
        }
        match (&*tags.0, tags.1) {
            (&[(_, only)], None) => self.jump(only, &[]),
            _ => {
                let tag = self.tag(value);
                self.dispatch(tag, tags.0, tags.1);
            }
        }
    }

    /// Without a default, the value is one of the cases.
    fn dispatch(&mut self, value: Value, cases: &mut [(i64, ir::Block)], default: Option<ir::Block>) {
        cases.sort_unstable();
        let (Some(&(first, _)), Some(&(last, last_block))) = (cases.first(), cases.last()) else {
            return match default {
                Some(default) => self.jump(default, &[]),
                None => self.unreachable(),
            };
        };
        let (tested, fallback) = default.map_or((cases.len() - 1, last_block), |default| (cases.len(), default));
        if tested <= LONGEST_CHAIN {
            for &(word, block) in &cases[..tested] {
                let (is_equal, next) =
                    (self.builder.ins().icmp_imm_s(IntCC::Equal, value, word), self.new_block(false));
                self.fork(is_equal, block, next);
                self.builder.switch_to_block(next);
            }
            self.jump(fallback, &[]);
        } else if last.abs_diff(first) < SPARSEST_TABLE * cases.len() as u64 {
            self.table(value, cases, fallback, default.is_some());
        } else {
            let (low, high) = cases.split_at_mut(cases.len() / 2);
            let (below, above) = (self.new_block(false), self.new_block(false));
            let is_below = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, value, high[0].0);
            self.branch(is_below, below, above);
            self.dispatch(value, low, default);
            self.builder.switch_to_block(above);
            self.dispatch(value, high, default);
        }
    }

    fn table(&mut self, value: Value, cases: &[(i64, ir::Block)], fallback: ir::Block, may_be_outside: bool) {
        let (first, last) = (cases[0].0, cases[cases.len() - 1].0);
        let index = self.builder.ins().iadd_imm_s(value, first.wrapping_neg());
        // A table's index has 32 bits.
        if may_be_outside {
            let (is_inside, inside) = (
                self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, index, last - first),
                self.new_block(false),
            );
            self.branch(is_inside, inside, fallback);
        }
        let mut targets = vec![fallback; (last - first) as usize + 1];
        cases.iter().for_each(|&(word, block)| targets[(word - first) as usize] = block);
        let calls: Vec<_> = targets.into_iter().map(|block| self.builder.func.dfg.block_call(block, &[])).collect();
        let fallback = self.builder.func.dfg.block_call(fallback, &[]);
        let table = self.builder.create_jump_table(JumpTableData::new(fallback, &calls));
        let index = self.builder.ins().ireduce(types::I32, index);
        self.builder.ins().br_table(index, table);
    }
}
