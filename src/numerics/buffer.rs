//! Aligned memory that is recycled, so that inner loops never wait for fresh pages.

use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

use bytemuck::Zeroable;

use crate::numerics::simd::Row;

/// Buffers that were dropped, the oldest first; and the rows that were freed for new buffers and are not yet taken.
static SPARE: Mutex<(Vec<Vec<Row>>, usize)> = Mutex::new((Vec::new(), 0));
const MOST_SPARE_BUFFERS: usize = 512;
/// So many spare rows stay even if none of them fits what is asked for.
const SLACK: usize = (8 << 20) / size_of::<Row>();

/// Rows of memory.
#[derive(Debug)]
pub(crate) struct Buffer(Vec<Row>);

impl Buffer {
    /// Rows that hold whatever their last user left.
    pub fn stale(rows: usize) -> Self {
        let mut memory = recycled(rows).unwrap_or_else(|| Vec::with_capacity(rows));
        memory.resize(rows, Row::zeroed());
        Self(memory)
    }

    /// Gives all spare buffers back to the system.
    pub fn release_spares() {
        SPARE.lock().iter_mut().for_each(|spare| **spare = Default::default());
    }
}

/// A spare buffer of about this size. If there is none, old ones are freed to make room for a new one,
/// so recycling hardly raises the peak memory.
fn recycled(rows: usize) -> Option<Vec<Row>> {
    let (spare, room) = &mut *SPARE.lock().ok()?;
    if let Some(index) = spare.iter().rposition(|buffer| (rows..=rows + rows / 8).contains(&buffer.capacity())) {
        return Some(spare.remove(index));
    }
    let mut held: usize = spare.iter().map(Vec::capacity).sum();
    while *room < rows && held > SLACK {
        let freed = spare.remove(0).capacity();
        (held, *room) = (held - freed, *room + freed);
    }
    *room = room.saturating_sub(rows);
    None
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let mut guard = SPARE.lock();
        let Ok((spare, _)) = guard.as_deref_mut() else { return };
        if spare.len() == MOST_SPARE_BUFFERS {
            spare.remove(0);
        }
        spare.push(std::mem::take(&mut self.0));
    }
}

impl Clone for Buffer {
    fn clone(&self) -> Self {
        let mut copy = Self::stale(self.len());
        copy.copy_from_slice(self);
        copy
    }
}

impl Deref for Buffer {
    type Target = [Row];

    fn deref(&self) -> &[Row] {
        &self.0
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [Row] {
        &mut self.0
    }
}
