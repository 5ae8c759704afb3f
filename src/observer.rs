//! How a running calculation reports. The library never prints: it tells an observer.

use crate::results::{Cycle, EosPoint, Setup, Step, Structure, Trial};

/// Something that happened during a calculation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// The input is valid, and this is the size of the problem.
    Setup(&'a Setup, &'a Structure),
    /// An SCF cycle has ended.
    Cycle(&'a Cycle),
    /// A relaxation has solved a geometry.
    Step(&'a Step),
    /// An equation of state has solved the volume with this number, from 1.
    Volume(usize, &'a EosPoint),
    /// A search for settings has solved the cutoff, or the k-grid, with this number, from 1.
    Trial(usize, &'a Trial),
    /// A part of a long task is done.
    #[non_exhaustive]
    Progress {
        /// What is being computed.
        task: &'a str,
        /// The parts done.
        done: usize,
        /// The parts in all.
        total: usize,
    },
    /// A choice that the program made, which the user may want to know of.
    Note(&'a str),
    /// A reason to doubt the results. They keep it too.
    Warning(&'a str),
}

/// Receives events, from any thread. Every `Fn(Event)` is an observer.
pub trait Observer: Sync {
    /// Called for each event.
    fn notify(&self, event: Event<'_>);
}

impl<F: Fn(Event<'_>) + Sync> Observer for F {
    fn notify(&self, event: Event<'_>) {
        self(event);
    }
}
