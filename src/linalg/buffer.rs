//! Aligned memory that is recycled, so that inner loops never wait for fresh pages.

use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

use bytemuck::Zeroable;

use crate::simd::Row;

/// Buffers that were dropped, the oldest first.
static SPARE: Mutex<Vec<Vec<Row>>> = Mutex::new(Vec::new());
const MOST_SPARE_BUFFERS: usize = 256;
const MOST_SPARE_ROWS: usize = (64 << 20) / size_of::<Row>();
/// So many buffers are kept whatever their size.
const LEAST_SPARE_BUFFERS: usize = 3;

/// Rows of memory.
pub(crate) struct Buffer(Vec<Row>);

impl Buffer {
    /// Rows that hold whatever their last user left.
    pub fn stale(rows: usize) -> Self {
        let fits = |spare: &Vec<Row>| (rows..=rows + rows / 8).contains(&spare.capacity());
        let recycled: Option<Vec<Row>> =
            SPARE.lock().ok().and_then(|mut spare| spare.iter().rposition(fits).map(|index| spare.remove(index)));
        let mut memory: Vec<Row> = recycled.unwrap_or_else(|| Vec::with_capacity(rows));
        memory.resize(rows, Row::zeroed());
        Self(memory)
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let Ok(mut spare) = SPARE.lock() else { return };
        spare.push(std::mem::take(&mut self.0));
        let mut rows: usize = spare.iter().map(Vec::capacity).sum();
        while spare.len() > MOST_SPARE_BUFFERS || (rows > MOST_SPARE_ROWS && spare.len() > LEAST_SPARE_BUFFERS) {
            rows -= spare.remove(0).capacity();
        }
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
