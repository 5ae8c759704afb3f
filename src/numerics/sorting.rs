//! Sorting by a number. The standard library's sort is compiled anew for every comparison, and this one only once.

pub(crate) trait SortByNumber<T> {
    /// Puts the lowest first. Equals keep their order.
    fn sort_by_number(&mut self, number: impl Fn(&T) -> f64);
}

impl<T> SortByNumber<T> for [T] {
    fn sort_by_number(&mut self, number: impl Fn(&T) -> f64) {
        let numbers: Vec<f64> = self.iter().map(number).collect();
        swaps(&numbers).into_iter().for_each(|[i, j]| self.swap(i, j));
    }
}

/// The exchanges that put `numbers` in order.
#[inline(never)]
fn swaps(numbers: &[f64]) -> Vec<[usize; 2]> {
    let (mut sources, mut swaps): (Vec<usize>, _) = ((0..numbers.len()).collect(), Vec::new());
    sources.sort_by(|&a, &b| numbers[a].total_cmp(&numbers[b]));
    // Each cycle of the permutation is followed once.
    for start in 0..sources.len() {
        let mut place = start;
        while sources[place] != start {
            let source = std::mem::replace(&mut sources[place], place);
            swaps.push([place, source]);
            place = source;
        }
        sources[place] = place;
    }
    swaps
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Random;

    #[test]
    fn it_sorts_as_the_standard_library_does() {
        let mut random = Random::new(1);
        for length in 0..60 {
            let mut own: Vec<(f64, usize)> = (0..length).map(|i| ((9.0 * random.signed()).round(), i)).collect();
            let mut theirs = own.clone();
            own.sort_by_number(|pair| pair.0);
            theirs.sort_by(|a, b| a.0.total_cmp(&b.0));
            assert_eq!(own, theirs);
        }
    }
}
