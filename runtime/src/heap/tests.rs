use super::*;

fn allocate_many(heap: &mut Heap, words: usize, count: usize) -> Vec<Word> {
    (0..count).map(|_| heap.allocate(words, Info(0)).unwrap().word()).collect()
}

fn free_all(heap: &mut Heap, words: usize, cells: impl IntoIterator<Item = Word>) {
    for cell in cells {
        // SAFETY: each test frees a cell once, with the size that it was allocated for.
        unsafe { heap.free_cell(cell, words) };
    }
}

fn far_steps(cells: &[Word]) -> usize {
    cells.windows(2).filter(|pair| pair[0].abs_diff(pair[1]) > MAX_NEAR_BYTES).count()
}

#[test]
fn a_scattered_list_is_handed_out_again_in_order() {
    let mut heap = Heap::new(usize::MAX);
    let cells = allocate_many(&mut heap, 3, 100_000);
    let shuffled = (0..cells.len()).map(|index| index * 7919 % cells.len());
    free_all(&mut heap, 3, shuffled.filter(|index| index % 10 != 0).map(|index| cells[index]));
    let peak_bytes = heap.peak_bytes();

    heap.check_free_lists();
    assert_eq!(heap.live_objects(), 10_000);
    let mut reused = allocate_many(&mut heap, 3, 90_000);
    assert!(far_steps(&reused) < 200, "{}", far_steps(&reused));
    assert_eq!(heap.peak_bytes(), peak_bytes);

    reused.extend(cells.iter().step_by(10));
    reused.sort_unstable();
    reused.dedup();
    assert_eq!(reused.len(), 100_000);
}

#[test]
fn an_ordered_list_is_left_as_it_is() {
    let mut heap = Heap::new(usize::MAX);
    let cells = allocate_many(&mut heap, 3, 100_000);
    free_all(&mut heap, 3, cells.iter().copied());
    heap.check_free_lists();
    assert_eq!(heap.free_lists[3], cells[cells.len() - 1]);
}

#[test]
fn pages_that_have_become_empty_serve_other_sizes() {
    let mut heap = Heap::new(1 << 20);
    for words in [2, 3, 5, 73, 100, MAX_SMALL_WORDS, 2] {
        let cells = allocate_many(&mut heap, words, (800 << 10) / WORD_BYTES / size_class(words));
        assert_eq!(heap.live_objects(), cells.len());
        free_all(&mut heap, words, cells);
    }
    assert_eq!(heap.live_objects(), 0);
}

#[test]
fn large_cells_are_freed_in_any_order() {
    let words = MAX_SMALL_WORDS + 1;
    let mut heap = Heap::new(10 * words * WORD_BYTES);
    let cells = allocate_many(&mut heap, words, 10);
    assert!(matches!(heap.allocate(words, Info(0)), Err(Fault::Memory)));
    free_all(&mut heap, words, [3, 9, 0, 8, 5].map(|index| cells[index]));

    let mut left = Vec::new();
    heap.for_each_cell(|cell| left.push(cell));
    assert!(left.len() == 5 && [1, 2, 4, 6, 7].iter().all(|&index| left.contains(&cells[index])));
    assert_eq!(heap.available_bytes(), 5 * words * WORD_BYTES);
}

#[test]
fn a_sweep_frees_unused_chunks_and_keeps_the_cells_of_the_others() {
    let mut heap = Heap::new(usize::MAX);
    let cells = allocate_many(&mut heap, 4, 1_000_000);
    let mut live = [10, 200_000, 200_001, 400_000].map(|index| cells[index]).to_vec();
    for round in 0..3 {
        for &cell in &live {
            // SAFETY: the cell has four words.
            unsafe { *(cell as *mut Word).add(3) = cell };
        }
        // SAFETY: nothing refers to the other cells.
        unsafe { heap.sweep(|cell| !live.contains(&cell)) };
        assert_eq!((heap.live_objects(), heap.used_bytes), (live.len(), (3 + round) * PAGE_BYTES));
        assert!(round > 0 || heap.pages.bytes() < 13 << 20, "{}", heap.pages.bytes());

        let mut reused = allocate_many(&mut heap, 4, 1_000_000);
        // SAFETY: the cells are alive.
        assert!(live.iter().all(|&cell| unsafe { *(cell as *const Word).add(3) } == cell));
        free_all(&mut heap, 4, reused.drain(..1000));
        heap.flush_all_lists();
        assert_eq!(heap.live_objects(), live.len() + reused.len());
        assert!(live.iter().all(|cell| !reused.contains(cell)));
        live.push(reused[900_000 - round * 1000]);
    }
}
