//! Several processes that share one calculation.
//!
//! Every rank runs the same program on the same input. Only the work on k-points and spins, or else on bands, is
//! dealt out, and its results come back to all ranks in their serial order. So all ranks take the same decisions.
//!
//! All ranks must make the same calls here in the same order, so none is made within a parallel loop.

mod distribution;
mod message;

use std::fmt::Debug;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

pub(crate) use distribution::{Distribution, MOST_SHARE};
pub(crate) use message::Message;

use super::buffer::Buffer;

/// The way to the other ranks. No call fails: if a rank does, the program ends instead.
pub(crate) trait Communicator: Debug + Send + Sync {
    /// The words of every rank, in the order of the ranks.
    fn gather(&self, words: Vec<i64>) -> Vec<Vec<i64>>;
    /// The rows of all ranks, one rank after another.
    fn gather_rows(&self, rows: Buffer) -> Buffer;
    /// The sum over the ranks of each word.
    fn sum(&self, words: Vec<i64>) -> Vec<i64>;
    /// Has the program end unless all ranks give the same digest of their input. It does not wait for them.
    fn expect_same(&self, digest: i64);
}

/// This process among those of a calculation.
#[derive(Clone, Debug)]
pub(crate) struct Ranks {
    /// From 0.
    pub rank: usize,
    pub count: usize,
    /// The ranks on this machine, with this one.
    pub neighbours: usize,
    others: Option<Arc<dyn Communicator>>,
    traffic: Arc<Mutex<Traffic>>,
}

/// What a rank has exchanged.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Traffic {
    pub messages: usize,
    /// The size of their results.
    pub bytes: usize,
    /// The time in them, most of which is waiting for the slowest rank.
    pub seconds: f64,
}

impl Ranks {
    pub fn alone() -> Self {
        Self { rank: 0, count: 1, neighbours: 1, others: None, traffic: Arc::default() }
    }

    #[cfg(any(feature = "mpi", test))]
    pub fn new(rank: usize, count: usize, neighbours: usize, others: Arc<dyn Communicator>) -> Self {
        Self { rank, count, neighbours, others: Some(others), traffic: Arc::default() }
    }

    /// What this rank has exchanged since the last call.
    pub fn take_traffic(&self) -> Traffic {
        std::mem::take(&mut self.traffic.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Whether this is the rank that prints and writes.
    pub fn is_first(&self) -> bool {
        self.rank == 0
    }

    /// The value of every rank.
    pub fn gather<M: Message>(&self, own: M) -> Vec<M> {
        let Some(others) = &self.others else { return vec![own] };
        let (mut words, begun) = (Vec::new(), Instant::now());
        own.write(&mut words);
        let all = others.gather(words);
        self.tally(all.iter().map(|words| size_of_val(&words[..])).sum(), begun);
        all.into_iter().map(|words| M::read(&mut words.into_iter())).collect()
    }

    /// The rows of all ranks, one rank after another. Orbitals go this way, which copies less.
    pub fn gather_rows(&self, own: Buffer) -> Buffer {
        let Some(others) = &self.others else { return own };
        let begun = Instant::now();
        let all = others.gather_rows(own);
        self.tally(size_of_val(&all[..]), begun);
        all
    }

    /// The sum over the ranks of each number.
    pub fn sum(&self, numbers: Vec<i64>) -> Vec<i64> {
        let Some(others) = &self.others else { return numbers };
        let begun = Instant::now();
        let sums = others.sum(numbers);
        self.tally(size_of_val(&sums[..]), begun);
        sums
    }

    /// Waits until all ranks have come this far.
    pub fn meet(&self) {
        self.sum(Vec::new());
    }

    /// Has the program end, soon, unless all ranks were given the same `input`.
    pub fn expect_same(&self, input: &impl Debug) {
        if let Some(others) = &self.others {
            // Machines may round the last digits differently.
            let mut digest = flate2::Crc::new();
            digest.update(format!("{input:.8?}").as_bytes());
            others.expect_same(digest.sum().into());
        }
    }

    fn tally(&self, bytes: usize, begun: Instant) {
        let mut traffic = self.traffic.lock().unwrap_or_else(PoisonError::into_inner);
        traffic.messages += 1;
        traffic.bytes += bytes;
        traffic.seconds += begun.elapsed().as_secs_f64();
    }
}
