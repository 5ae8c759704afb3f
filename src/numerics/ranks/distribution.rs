//! Which rank works on which item.

use std::time::Instant;

use super::{Message, Ranks};
use crate::numerics::parallel;

/// A rank takes on at most this many times its even share of the items, which bounds its memory.
pub(crate) const MOST_SHARE: f64 = 1.25;
/// Items change hands only if that shortens the next round by this share.
const LEAST_GAIN: f64 = 0.02;

/// A list of items, dealt to the ranks. Every rank knows who has which.
pub(crate) struct Distribution {
    ranks: Ranks,
    owners: Vec<usize>,
    /// Whether all ranks work on each item together instead.
    is_joint: bool,
}

impl Distribution {
    /// Deals `items` items that come in groups of `group`, as the spins of a k-point do.
    ///
    /// They go round like cards, as neighbouring k-points cost about the same. A group stays together,
    /// since it shares its projectors, unless it belongs to a last round that does not reach every rank.
    pub fn new(ranks: &Ranks, items: usize, group: usize) -> Self {
        let in_full_rounds = items - items % (group * ranks.count);
        let owner = |item: usize| if item < in_full_rounds { item / group } else { item } % ranks.count;
        Self { ranks: ranks.clone(), owners: (0..items).map(owner).collect(), is_joint: false }
    }

    /// Every item is every rank's. They are taken in turn, so that the work on one may send messages.
    pub fn joint(items: usize) -> Self {
        Self { is_joint: true, ..Self::new(&Ranks::alone(), items, 1) }
    }

    pub fn is_joint(&self) -> bool {
        self.is_joint
    }

    /// Those of all `items` that are this rank's.
    pub fn own<I>(&self, items: impl IntoIterator<Item = I>) -> impl Iterator<Item = I> {
        items.into_iter().zip(&self.owners).filter_map(|(item, &owner)| (owner == self.ranks.rank).then_some(item))
    }

    /// Applies `work` to this rank's own items, on its threads, and returns their results.
    pub fn map_own<I: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Vec<R> {
        let batches: Vec<Vec<I>> = match self.is_joint {
            true => items.into_iter().map(|item| vec![item]).collect(),
            false => vec![self.own(items).collect()],
        };
        batches.into_iter().flat_map(|batch| parallel::map(batch, &work)).collect()
    }

    /// The same with the results of all items, in order.
    pub fn map<I: Send, R: Message + Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Vec<R> {
        self.timed_map(items, work).0
    }

    /// The same, and the seconds that each rank took.
    pub fn timed_map<I: Send, R: Message + Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> (Vec<R>, Vec<f64>) {
        let begun = Instant::now();
        let own = self.map_own(items, work);
        let all = self.ranks.gather((own, begun.elapsed().as_secs_f64())).into_iter();
        let (mut hands, seconds): (Vec<_>, Vec<f64>) = all.map(|(hand, seconds)| (hand.into_iter(), seconds)).unzip();
        (self.owners.iter().map(|&owner| hands[owner].next().expect("every rank deals alike")).collect(), seconds)
    }

    /// Hands at most `most` items from ranks that were slow, by their `seconds`, to ranks that were fast.
    /// `give_up` packs an item that leaves this rank. Returns the items that have come to it.
    pub fn even_out<M: Message>(
        &mut self,
        seconds: &[f64],
        most: usize,
        mut give_up: impl FnMut(usize) -> M,
    ) -> Vec<(usize, M)> {
        let Some(owners) = evened(&self.owners, seconds, most) else { return Vec::new() };
        let rank = self.ranks.rank;
        let leaving = self.own(0..owners.len()).filter(|&item| owners[item] != rank).map(|item| (item, give_up(item)));
        let moving: Vec<Vec<(usize, M)>> = self.ranks.gather(leaving.collect());
        self.owners = owners;
        moving.into_iter().flatten().filter(|(item, _)| self.owners[*item] == rank).collect()
    }
}

/// The owners after at most `most` moves, if that is worth it. Each rank is taken to keep its time per item.
fn evened(owners: &[usize], seconds: &[f64], most: usize) -> Option<Vec<usize>> {
    let mut hands = vec![Vec::new(); seconds.len()];
    owners.iter().enumerate().for_each(|(item, &owner)| hands[owner].push(item));
    let paces: Vec<f64> = hands.iter().zip(seconds).map(|(hand, seconds)| seconds / hand.len().max(1) as f64).collect();
    let full = (MOST_SHARE * owners.len().div_ceil(hands.len()) as f64) as usize;
    let time = |hands: &[Vec<usize>], rank: usize, more: usize| paces[rank] * (hands[rank].len() + more) as f64;
    let slowest =
        |hands: &[Vec<usize>]| (0..hands.len()).max_by(|&a, &b| time(hands, a, 0).total_cmp(&time(hands, b, 0)));

    let (mut owners, before) = (owners.to_vec(), time(&hands, slowest(&hands)?, 0));
    for _ in 0..most {
        // A rank keeps one item, or its pace would be unknown.
        let Some(from) = slowest(&hands).filter(|&rank| hands[rank].len() > 1) else { break };
        let with_room = (0..hands.len()).filter(|&rank| hands[rank].len() < full);
        let fastest = with_room.min_by(|&a, &b| time(&hands, a, 1).total_cmp(&time(&hands, b, 1)));
        let Some(to) = fastest.filter(|&to| time(&hands, to, 1) < time(&hands, from, 0)) else { break };
        let item = hands[from].pop()?;
        hands[to].push(item);
        owners[item] = to;
    }
    (time(&hands, slowest(&hands)?, 0) < (1.0 - LEAST_GAIN) * before).then_some(owners)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn owners(count: usize, items: usize, group: usize) -> Vec<usize> {
        Distribution::new(&Ranks { count, ..Ranks::alone() }, items, group).owners
    }

    fn hands(owners: &[usize], count: usize) -> Vec<usize> {
        (0..count).map(|rank| owners.iter().filter(|&&owner| owner == rank).count()).collect()
    }

    #[test]
    fn the_distribution_is_even_and_parts_only_the_spins_of_the_last_round() {
        for (count, points, spins) in (1..12).flat_map(|n| (0..40).flat_map(move |k| [(n, k, 1), (n, k, 2)])) {
            let owners = owners(count, points * spins, spins);
            let hands = hands(&owners, count);
            assert_eq!(hands.iter().sum::<usize>(), points * spins);
            assert!(hands.iter().max().unwrap() - hands.iter().min().unwrap() <= 1, "{count} {points} {spins}");
            assert!(owners.chunks(spins).filter(|point| point[0] != point[spins - 1]).count() < count);
        }
    }

    #[test]
    fn hands_follow_the_speeds_within_their_bounds() {
        let after = |items: usize, seconds: &[f64], most: usize| {
            evened(&owners(seconds.len(), items, 1), seconds, most).map(|owners| hands(&owners, seconds.len()))
        };
        // Speeds of 2 : 3 : 3.
        assert_eq!(after(240, &[3.0, 2.0, 2.0], 99), Some(vec![60, 90, 90]));
        assert_eq!(after(240, &[3.0, 2.0, 2.0], 4), Some(vec![76, 82, 82]));
        assert_eq!(after(200, &[1.0, 50.0], 99), Some(vec![125, 75]));
        for (items, seconds) in [(200, &[1.0, 1.03][..]), (3, &[9.0, 1.0, 1.0, 0.0]), (9, &[1.0]), (0, &[0.0, 0.0])] {
            assert_eq!(after(items, seconds, 99), None, "{items} {seconds:?}");
        }
    }
}
