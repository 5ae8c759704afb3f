//! How the transform of one line is cut into passes of butterflies.
//!
//! A pass works in place on a line of slots, and tables say which slots each butterfly takes. So
//! nothing is ever reordered: the first pass gathers its input and the last scatters its output.

use std::f64::consts::TAU;

use super::butterflies::RADICES;

/// One sweep of butterflies over the line.
pub(super) struct Pass {
    pub radix: usize,
    /// The slots of each butterfly in turn.
    pub slots: Vec<u32>,
    /// A factor for each output, in both precisions, or none.
    pub twiddles: (Vec<[f32; 2]>, Vec<[f64; 2]>),
}

/// The passes that take coefficient j in slot j to the values Σⱼ cⱼ exp(2πi jx/n).
///
/// Run backwards they are the transposed map, which is the same sum: it leaves the coefficient of
/// frequency -j in slot j, times n.
pub(super) struct LinePlan {
    pub length: usize,
    /// At least two.
    pub passes: Vec<Pass>,
    /// The point x of each output of the last pass.
    pub points: Vec<u32>,
}

fn coprime(a: usize, b: usize) -> bool {
    if b == 0 { a == 1 } else { coprime(b, a % b) }
}

/// The cheapest radices, at least `passes` of them, whose product is `length`, and the cost per point.
fn factors(length: usize, passes: usize) -> Option<(f64, Vec<usize>)> {
    /// A load, a store and their addresses; and a complex product.
    const PASS: f64 = 3.0;
    const TWIDDLE: f64 = 3.0;
    if length == 1 {
        return (passes == 0).then(|| (0.0, Vec::new()));
    }
    let choices = RADICES.iter().filter(|(radix, _)| length.is_multiple_of(*radix)).filter_map(|&(radix, cost)| {
        let (rest, mut radices) = factors(length / radix, passes.saturating_sub(1))?;
        radices.insert(0, radix);
        Some((rest + cost + PASS + if coprime(radix, length / radix) { 0.0 } else { TWIDDLE }, radices))
    });
    choices.min_by(|a, b| a.0.total_cmp(&b.0))
}

/// The length, not below `least`, that makes a three-dimensional transform cheapest.
pub(super) fn fast_length(least: usize) -> usize {
    /// Each added point is also a point of the lines along the other two axes.
    const OTHER_AXES: f64 = 25.0;
    let cost = |length: usize| Some((length as f64 * (factors(length, 2)?.0 + OTHER_AXES), length));
    (least..=least + least / 4 + 4).filter_map(cost).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(least, |best| best.1)
}

impl LinePlan {
    /// Whether butterflies make up this length. They do for any that comes from [`fast_length`].
    pub fn exists(length: usize) -> bool {
        factors(length, 2).is_some()
    }

    /// For a length whose plan [exists](Self::exists).
    pub fn new(length: usize) -> Self {
        let radices = factors(length, 2).expect("the plan exists").1;
        let passes = radices.iter().map(|&radix| Pass { radix, slots: Vec::new(), twiddles: Default::default() });
        let mut plan = Self { length, passes: passes.collect(), points: Vec::new() };
        let output_slots: Vec<u32> = plan.split(0, (0..length as u32).collect());
        let mut point_in_slot: Vec<u32> = vec![0; length];
        for (point, &slot) in output_slots.iter().enumerate() {
            point_in_slot[slot as usize] = point as u32;
        }
        plan.points = plan.passes[radices.len() - 1].slots.iter().map(|&slot| point_in_slot[slot as usize]).collect();
        plan
    }

    /// Adds the butterflies, from pass `depth` on, that transform the inputs in `slots`. Returns the
    /// slot of each output. The two index maps are those of `butterflies::composite`.
    fn split(&mut self, depth: usize, slots: Vec<u32>) -> Vec<u32> {
        let Some(pass) = self.passes.get_mut(depth) else { return slots };
        let (n, radix) = (slots.len(), pass.radix);
        let rest = n / radix;
        let twiddled = !coprime(radix, rest);
        let slot = |t: usize, q: usize| slots[(rest * q + if twiddled { t } else { radix * t }) % n];
        for (t, q) in (0..rest).flat_map(|t| (0..radix).map(move |q| (t, q))) {
            pass.slots.push(slot(t, q));
            if twiddled {
                let (sin, cos) = (TAU * (t * q) as f64 / n as f64).sin_cos();
                pass.twiddles.0.push([cos as f32, sin as f32]);
                pass.twiddles.1.push([cos, sin]);
            }
        }
        let parts: Vec<Vec<u32>> =
            (0..radix).map(|p| self.split(depth + 1, (0..rest).map(|t| slot(t, p)).collect())).collect();
        (0..n).map(|k| parts[k % radix][if twiddled { k / radix } else { k % rest }]).collect()
    }

    /// Where the first pass finds its inputs, if frequency j lives at `place(j)`, 0 <= j < n.
    pub fn sources(&self, place: impl Fn(usize) -> usize) -> Vec<u32> {
        self.passes[0].slots.iter().map(|&slot| place(slot as usize) as u32).collect()
    }

    /// Where the first pass, run backwards, puts its outputs, if frequency j lives at `place(j)`.
    pub fn targets(&self, place: impl Fn(usize) -> usize) -> Vec<u32> {
        self.sources(|slot| place((self.length - slot) % self.length))
    }
}
