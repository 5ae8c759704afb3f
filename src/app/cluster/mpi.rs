//! The system's MPI library as the network between the ranks.

use std::sync::Arc;

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use mpi::{Count, Threading};

use super::meetings::{self, Desk, Network};
use super::{Ending, Failure, Launch, conclude};
use crate::error::Error;
use crate::numerics::ranks::Ranks;

/// The stack of a main thread on Linux, which the command would have without MPI.
const STACK_BYTES: usize = 8 << 20;

/// Runs `command` as one of the ranks, and returns the exit code. The process must then end.
pub(crate) fn run(launch: Launch, command: impl FnOnce(&Ranks) -> Ending + Send + 'static) -> u8 {
    let (desk, courier) = meetings::open();
    let told: Arc<Desk> = desk.clone();
    std::panic::set_hook(Box::new(move |panic| {
        told.end(Err(Failure { code: 101, text: format!("pwmini {panic}") }));
        // Returning would abort this rank before the main thread has told the others.
        while std::thread::current().name() != Some("main") {
            std::thread::park();
        }
    }));

    // MPI changes the environment as it starts, so no other thread, which might read it, may run yet.
    let Some((universe, threading)) = mpi::initialize_with_threading(Threading::Funneled) else {
        return conclude(launch.rank, Err(Error::new("MPI has been started already").into()));
    };
    // Only this thread ever calls MPI, but others compute beside it.
    if threading == Threading::Single {
        let error = Error::new("this MPI library allows no threads beside it")
            .remedy("use one that supports MPI_THREAD_FUNNELED, or start pwmini without mpirun");
        return conclude(launch.rank, Err(error.into()));
    }
    let world: SimpleCommunicator = universe.world();
    let (rank, count): (usize, usize) = (world.rank() as usize, world.size() as usize);
    if launch.rank != rank || launch.count.is_some_and(|launched| launched != count) {
        let error = Error::new("the MPI library of this pwmini does not see the ranks that the launcher started")
            .remedy("start it with the mpirun of the MPI that it was built with");
        return conclude(launch.rank, Err(error.into()));
    }
    let (ranks, told) = (Ranks::new(rank, count, launch.neighbours, desk.clone()), desk.clone());
    if let Err(error) = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || told.end(command(&ranks))) {
        desk.end(Err(Error::new(format!("the threads cannot be started: {error}")).into()));
    }
    conclude(rank, courier.serve(&world, count))
}

impl Network for SimpleCommunicator {
    fn gather_into(&self, words: &[i64], lengths: &[usize], all: &mut [i64]) {
        let counts: Vec<Count> = lengths.iter().map(|&length| length as Count).collect();
        let starts: Vec<Count> =
            counts.iter().scan(0, |end, count| Some(std::mem::replace(end, *end + count))).collect();
        if !all.is_empty() {
            self.all_gather_varcount_into(words, &mut PartitionMut::new(all, counts, starts));
        }
    }

    fn sum(&self, words: &[i64]) -> Vec<i64> {
        let mut sums: Vec<i64> = vec![0; words.len()];
        if !sums.is_empty() {
            self.all_reduce_into(words, &mut sums[..], SystemOperation::sum());
        }
        sums
    }
}
