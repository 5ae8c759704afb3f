//! Parallel loops that nest: k-points first, then panels of bands, then planes of the grid.
//!
//! A loop with enough items to keep every thread busy runs its inner loops serially. A shorter one
//! lets them spread. No result depends on which happens, as every sum has a fixed order.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

thread_local! {
    /// Whether an outer loop already keeps all threads busy.
    static SATURATED: Cell<bool> = const { Cell::new(false) };
}

/// The threads that a loop started here may use.
fn free_threads() -> usize {
    if SATURATED.get() { 1 } else { rayon::current_num_threads() }
}

/// Applies `work` to every item, and returns the results in order.
pub(crate) fn map<I: Send, R: Send>(items: impl IntoIterator<Item = I>, work: impl Fn(I) -> R + Sync) -> Vec<R> {
    if free_threads() == 1 {
        return items.into_iter().map(work).collect();
    }
    let slots: Vec<Mutex<(Option<I>, Option<R>)>> = items.into_iter().map(|i| Mutex::new((Some(i), None))).collect();
    spread(slots.len(), &|index| {
        let mut slot = slots[index].lock().expect("each slot has one user");
        slot.1 = slot.0.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?.1).collect()
}

/// Cuts `0..count` into ranges to share among the free threads.
pub(crate) fn ranges(count: usize) -> impl Iterator<Item = Range<usize>> {
    let length: usize = share(count);
    (0..count).step_by(length).map(move |start| start..count.min(start + length))
}

/// The length of one thread's share of `count` items.
pub(crate) fn share(count: usize) -> usize {
    count.div_ceil(free_threads()).max(1)
}

fn spread(count: usize, work: &(dyn Fn(usize) + Sync)) {
    let threads: usize = free_threads();
    // What is left over from whole rounds would idle some threads, so it spreads its inner loops.
    let whole: usize = if count >= 8 * threads { count } else { count / threads * threads };
    if whole > 0 {
        let next = AtomicUsize::new(0);
        (0..threads).into_par_iter().with_max_len(1).for_each(|_| {
            let before: bool = SATURATED.replace(true);
            std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&i| i < whole).for_each(work);
            SATURATED.set(before);
        });
    }
    (whole..count).into_par_iter().with_max_len(1).for_each(work);
}
