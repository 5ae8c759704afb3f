//! The subspace rotation: the best approximate eigenpairs within the span of some vectors.

use super::jacobi::graded_eigenpairs;
use super::problem::Trial;
use super::run::Run;
use crate::numerics::linalg::{Block, Eigenpairs, Matrix, Panel, PerColumn, Shape, Sharing, lowest_eigenpairs};
use crate::numerics::parallel;
use crate::numerics::simd::Real;

/// Below this relative squared length, rounding errors would swamp a direction.
pub(super) fn dependent<T: Real>() -> f64 {
    T::EPSILON.powf(0.6)
}

/// One of v, H v and S v of every panel.
pub(super) fn parts<'a, T>(panels: &[&'a Trial<T>], part: fn(&Trial<T>) -> &Panel<T>) -> Vec<&'a Panel<T>> {
    panels.iter().map(|&panel| part(panel)).collect()
}

/// The lowest eigenpairs of H in the span of `basis`, as coefficients.
fn project<T: Real>(run: &Run<T>, basis: &[Trial<T>], count: usize) -> Eigenpairs {
    let basis: Vec<&Trial<T>> = basis.iter().collect();
    let (v, hv, sv) = (parts(&basis, |b| &b.v), parts(&basis, |b| &b.hv), parts(&basis, Trial::sv));
    let [h, s] = run.sharing.hermitian_overlaps(&v, [&hv, &sv]);
    run.sharing.agreed(|| match run.goal.graded {
        true => graded_eigenpairs(&h, &s, count, dependent::<T>()),
        false => lowest_eigenpairs(&h, Some(&s), count, dependent::<T>()),
    })
}

/// basis × factors, in the memory of the basis.
pub(super) fn transform<T: Real>(basis: Vec<Trial<T>>, factors: &Matrix) -> Vec<Trial<T>> {
    transform_shared(&Sharing::default(), basis, factors)
}

fn transform_shared<T: Real>(sharing: &Sharing, basis: Vec<Trial<T>>, factors: &Matrix) -> Vec<Trial<T>> {
    let (v, (hv, sv)): (Vec<_>, (Vec<_>, Vec<_>)) = basis.into_iter().map(|b| (b.v, (b.hv, b.sv))).unzip();
    let product = |panels: Vec<Panel<T>>| sharing.transformed(panels, factors).panels;
    zipped(product(v), product(hv), sv.into_iter().collect::<Option<Vec<Panel<T>>>>().map(product))
}

/// basis × factors, keeping the basis.
pub(super) fn combine<T: Real>(basis: &[&Trial<T>], factors: &Matrix) -> Vec<Trial<T>> {
    let product = |part: fn(&Trial<T>) -> &Panel<T>| Block::product(&parts(basis, part), factors).panels;
    zipped(product(|b| &b.v), product(|b| &b.hv), basis[0].sv.as_ref().map(|_| product(Trial::sv)))
}

/// The vectors of `basis`, laid out in panels of another shape.
pub(super) fn repack<T: Real>(basis: &[Trial<T>], shape: Shape) -> Vec<Trial<T>> {
    let basis: Vec<&Trial<T>> = basis.iter().collect();
    let columns: usize = basis.iter().map(|b| b.v.columns()).sum();
    let packed = |part: fn(&Trial<T>) -> &Panel<T>| Block::packed(shape, &parts(&basis, part), columns).panels;
    zipped(packed(|b| &b.v), packed(|b| &b.hv), basis[0].sv.as_ref().map(|_| packed(Trial::sv)))
}

fn zipped<T>(v: Vec<Panel<T>>, hv: Vec<Panel<T>>, sv: Option<Vec<Panel<T>>>) -> Vec<Trial<T>> {
    let mut sv = sv.into_iter().flatten();
    v.into_iter().zip(hv).map(|(v, hv)| Trial { v, hv, sv: sv.next() }).collect()
}

/// The vectors x, H x as far as it is known, and the values.
pub(super) type Blocks<T> = (Block<T>, Block<T>, Vec<f64>);

/// S-orthonormal vectors in which H is diagonal, the lowest first.
pub(super) struct Ritz<T> {
    pub panels: Vec<Trial<T>>,
    pub values: Vec<f64>,
}

impl<T: Real> Ritz<T> {
    /// Rotates `basis` into its lowest `count` Ritz vectors. Where it spans fewer dimensions than
    /// that, random vectors fill it up. If H or S yields no finite numbers, the values are NaN.
    pub fn of(run: &Run<T>, mut basis: Vec<Trial<T>>, count: usize) -> Self {
        for attempt in 0..4 {
            let pairs = project(run, &basis, count);
            let found = pairs.values.len();
            if found == count {
                return Self { panels: transform_shared(&run.sharing, basis, &pairs.vectors), values: pairs.values };
            }
            basis = if found > 0 { transform_shared(&run.sharing, basis, &pairs.vectors) } else { Vec::new() };
            let own = run.sharing.own(0..count);
            let missing = own.iter().filter(|&&column| column >= found).count();
            let fresh = Block::random(run.shape(), missing, attempt + 4 * own[0] as u64);
            basis.extend(parallel::map(fresh.panels, |panel| run.apply(panel)));
        }
        let columns = run.sharing.total(basis.iter().map(|panel| panel.v.columns()).sum());
        Self {
            panels: transform_shared(&run.sharing, basis, &Matrix::identity(columns, count)),
            values: vec![f64::NAN; count],
        }
    }

    /// The same vectors and their values, for less work, without H x.
    pub fn vectors_of(run: &Run<T>, basis: Vec<Trial<T>>, count: usize) -> Blocks<T> {
        let Eigenpairs { values, vectors } = project(run, &basis, count);
        if values.len() == count {
            let vectors = run.sharing.transformed(basis.into_iter().map(|x| x.v).collect(), &vectors);
            return (vectors, Block { panels: Vec::new() }, values);
        }
        Self::of(run, basis, count).into_blocks()
    }

    pub fn into_blocks(self) -> Blocks<T> {
        let (vectors, images) = self.panels.into_iter().map(|x| (x.v, x.hv)).unzip();
        (Block { panels: vectors }, Block { panels: images }, self.values)
    }

    /// The values of each panel's columns.
    pub fn panel_values(&self) -> Vec<PerColumn> {
        self.own_panel_values(&Sharing::default())
    }

    /// The same where the panels are only this rank's.
    pub fn own_panel_values(&self, sharing: &Sharing) -> Vec<PerColumn> {
        per_panel(&sharing.own(self.values.iter().copied()), self.panels[0].v.columns())
    }

    /// |H x - E S x| of each vector in the panels.
    pub fn residuals(&self, run: &Run<T>) -> Vec<f64> {
        let norms = parallel::map(self.panels.iter().zip(self.own_panel_values(&run.sharing)), |(panel, values)| {
            panel.residual(&values).norms()[..panel.v.columns()].to_vec()
        });
        norms.concat()
    }
}

/// Cuts a number for each vector into those of each panel.
pub(super) fn per_panel(numbers: &[f64], width: usize) -> Vec<PerColumn> {
    numbers.chunks(width).map(|chunk| std::array::from_fn(|i| chunk.get(i).copied().unwrap_or(0.0))).collect()
}
