//! How ranks meet, so that a failure on one ends all and none waits for ever.
//!
//! The calculation hands its requests to one thread, which alone uses the network. Every request, and so
//! does the end of a rank's work, opens with each rank telling all others what it has come for. If one
//! has failed, or they have come for different things, all learn it at once and return.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use bytemuck::{cast_slice, cast_slice_mut};

use super::{Ending, Failure};
use crate::error::Error;
use crate::numerics::buffer::Buffer;
use crate::numerics::ranks::{Communicator, Message};
use crate::numerics::simd::Row;

/// MPI counts in 32 bits.
const MOST_WORDS: usize = i32::MAX as usize;

/// The two collective operations that all meetings are made of.
pub(super) trait Network {
    /// Writes the words of `all` ranks one after another, given how many each has.
    fn gather_into(&self, words: &[i64], lengths: &[usize], all: &mut [i64]);
    fn sum(&self, words: &[i64]) -> Vec<i64>;

    fn gather(&self, words: &[i64], lengths: &[usize]) -> Vec<i64> {
        let mut all = vec![0; lengths.iter().sum()];
        self.gather_into(words, lengths, &mut all);
        all
    }
}

#[derive(Debug)]
enum Request {
    Gather(Vec<i64>, Sender<Vec<Vec<i64>>>),
    Rows(Buffer, Sender<Buffer>),
    Sum(Vec<i64>, Sender<Vec<i64>>),
    Same(i64),
    End(Ending),
}

const GATHER: i64 = 0;
const SUM: i64 = 1;
const SAME: i64 = 2;
const DONE: i64 = 3;
const FAILED: i64 = 4;
const ROWS: i64 = 5;

/// The calculation's side: it takes requests.
#[derive(Debug)]
pub(super) struct Desk(Sender<Request>);

/// The network's side: it carries them out.
pub(super) struct Courier(Receiver<Request>);

pub(super) fn open() -> (Arc<Desk>, Courier) {
    let (sender, receiver) = channel();
    (Arc::new(Desk(sender)), Courier(receiver))
}

impl Desk {
    /// Tells that this rank's work has ended.
    pub fn end(&self, ending: Ending) {
        self.0.send(Request::End(ending)).ok();
    }

    fn ask<A>(&self, request: impl FnOnce(Sender<A>) -> Request) -> A {
        let (sender, answer) = channel();
        self.0.send(request(sender)).ok();
        // With no answer, some rank has failed, and the courier's thread is about to end the program.
        answer.recv().unwrap_or_else(|_| {
            loop {
                std::thread::park();
            }
        })
    }
}

impl Communicator for Desk {
    fn gather(&self, words: Vec<i64>) -> Vec<Vec<i64>> {
        self.ask(|answer| Request::Gather(words, answer))
    }

    fn gather_rows(&self, rows: Buffer) -> Buffer {
        self.ask(|answer| Request::Rows(rows, answer))
    }

    fn sum(&self, words: Vec<i64>) -> Vec<i64> {
        self.ask(|answer| Request::Sum(words, answer))
    }

    fn expect_same(&self, digest: i64) {
        self.0.send(Request::Same(digest)).ok();
    }
}

impl Courier {
    /// Carries out requests until the `count` ranks have all ended, or one has failed. Returns the same on
    /// each: the exit code of the first rank, or the failure of the lowest that has one.
    pub fn serve(self, network: &dyn Network, count: usize) -> Ending {
        loop {
            let request: Request = self
                .0
                .recv()
                .unwrap_or_else(|_| Request::End(Err(Error::new("the calculation stopped without a result").into())));
            let mut report = Vec::new();
            let header = match &request {
                Request::Gather(words, _) => [GATHER, words.len() as i64],
                Request::Rows(rows, _) => [ROWS, cast_slice::<Row, i64>(rows).len() as i64],
                Request::Sum(words, _) => [SUM, words.len() as i64],
                Request::Same(digest) => [SAME, *digest],
                Request::End(Ok(code)) => [DONE, i64::from(*code)],
                Request::End(Err(Failure { code, text })) => {
                    (usize::from(*code), Box::<[u8]>::from(text.as_bytes())).write(&mut report);
                    [FAILED, report.len() as i64]
                }
            };
            let headers: Vec<i64> = network.gather(&header, &vec![2; count]);
            let (purposes, numbers): (Vec<i64>, Vec<i64>) = headers.chunks(2).map(|pair| (pair[0], pair[1])).unzip();
            if purposes.contains(&FAILED) {
                return Err(first_failure(network, &report, &purposes, &numbers));
            }
            check_agreement(&purposes, &numbers)?;
            let lengths: Vec<usize> = numbers.iter().map(|&length| length as usize).collect();
            match request {
                Request::Rows(rows, answer) => {
                    let mut all = Buffer::stale(lengths.iter().sum::<usize>() * size_of::<i64>() / size_of::<Row>());
                    network.gather_into(cast_slice(&rows), &lengths, cast_slice_mut(&mut all));
                    drop(rows);
                    answer.send(all).ok();
                }
                Request::Gather(words, answer) => {
                    let mut all = network.gather(&words, &lengths).into_iter();
                    answer.send(lengths.iter().map(|&length| all.by_ref().take(length).collect()).collect()).ok();
                }
                Request::Sum(words, answer) => drop(answer.send(network.sum(&words))),
                Request::Same(_) => {}
                Request::End(_) => return Ok(numbers[0] as u8),
            }
        }
    }
}

/// Gathers the reports of the ranks that have failed, and takes the first.
fn first_failure(network: &dyn Network, report: &[i64], purposes: &[i64], numbers: &[i64]) -> Failure {
    let lengths = purposes.iter().zip(numbers).map(|(&purpose, &n)| if purpose == FAILED { n as usize } else { 0 });
    let reports = network.gather(report, &lengths.collect::<Vec<usize>>());
    let (code, text): (usize, Box<[u8]>) = Message::read(&mut reports.into_iter());
    let text = String::from_utf8_lossy(&text);
    let text = match purposes.iter().position(|&purpose| purpose == FAILED) {
        Some(rank @ 1..) => format!("{}\n  note: this happened on rank {rank}, and not on rank 0", text.trim_end()),
        _ => text.into_owned(),
    };
    Failure { code: code as u8, text }
}

/// Refuses a meeting that could not be held. Every rank comes to the same verdict.
fn check_agreement(purposes: &[i64], numbers: &[i64]) -> Result<(), Error> {
    let purpose: i64 = purposes[0];
    let differs =
        |rank: usize| purposes[rank] != purpose || matches!(purpose, SUM | SAME) && numbers[rank] != numbers[0];
    if let Some(rank) = (1..purposes.len()).find(|&rank| differs(rank)) {
        return Err(Error::new(format!("ranks 0 and {rank} are not doing the same calculation"))
            .remedy("every rank needs the same pwmini, the same arguments, and the same files under the same paths"));
    }
    let words: i64 = match purpose {
        GATHER | ROWS => numbers.iter().sum(),
        SUM => numbers[0],
        _ => 0,
    };
    if words as usize > MOST_WORDS {
        return Err(Error::new(format!(
            "the ranks would exchange {:.0} GB at once, and MPI takes 17",
            8e-9 * words as f64
        ))
        .remedy("ask for fewer k-points, bands or orbitals"));
    }
    Ok(())
}
