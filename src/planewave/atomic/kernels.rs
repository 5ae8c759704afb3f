//! The inner loops of the products with atomic functions.
//!
//! With the phase exp(-iG·τ) = a + ib, a plane wave and its mirror add f (a ψ₀ + b ψ₁) to ⟨f|ψ⟩. The *folded* orbital
//! ψ₀ = ψ(G) ± ψ(-G), ψ₁ = -i [ψ(G) ∓ ψ(-G)] serves all atoms. Where there is no mirror, ψ(-G) counts as zero.

use bytemuck::{Zeroable, cast_slice_mut};

use crate::numerics::simd::{Real, Row, Vector, enabled, kernel};

/// Some functions of one atom or two, from some row on.
pub(super) struct Piece<'a, T> {
    pub table: &'a [T],
    pub functions: &'a [usize],
    pub atoms: usize,
    pub phases: [&'a [[T; 2]]; 2],
    /// Where the functions of each atom begin in the list of all.
    pub starts: [usize; 2],
    /// The lanes that hold orbitals.
    pub lanes: usize,
}

kernel!(
    pub(super) fn couple<T, V>(matrix: &[f64], size: usize, overlaps: &[Row], sums: &mut [Row]) {
        for (entries, sum) in matrix.chunks_exact(size).zip(sums) {
            for (&entry, overlap) in entries.iter().zip(overlaps).filter(|(entry, _)| **entry != 0.0) {
                for (sum, &overlap) in sum.parts_mut::<V>().iter_mut().zip(overlap.parts()) {
                    *sum = V::constant(entry).mul_add(overlap, *sum);
                }
            }
        }
    }
);

kernel!(
    /// The mirror of the first row is the last of the `mirrors`.
    pub(super) fn fold<T, V>(rows: &[Row], mirrors: &[Row], parity: f64, folded: &mut [[Row; 2]]) {
        let (mut mirrors, none) = (mirrors.iter().rev(), Row::zeroed());
        for (row, [first, second]) in rows.iter().zip(folded) {
            let mirror = mirrors.next().unwrap_or(&none);
            for part in 0..V::PARTS {
                let (own, mirror) = (row.parts::<V>()[part], mirror.parts::<V>()[part] * V::constant(parity));
                first.parts_mut()[part] = own + mirror;
                second.parts_mut()[part] = (own - mirror).swap() * V::alternate(1.0, -1.0);
            }
        }
    }
);

kernel!(
    /// Adds the adjoint of [`fold`], and leaves `folded` zero.
    pub(super) fn unfold<T, V>(folded: &mut [[Row; 2]], parity: f64, rows: &mut [Row], mirrors: &mut [Row]) {
        let (mut mirrors, mut none) = (mirrors.iter_mut().rev(), Row::zeroed());
        for (row, folded) in rows.iter_mut().zip(folded) {
            let (row, mirror): (&mut [V], &mut [V]) =
                (row.parts_mut(), mirrors.next().unwrap_or(&mut none).parts_mut());
            for part in 0..V::PARTS {
                let (first, second): (V, V) = (folded[0].parts()[part], folded[1].parts()[part]);
                row[part] = row[part] + first.add_i(1.0, second);
                mirror[part] = first.add_i(-1.0, second).mul_add(V::constant(parity), mirror[part]);
            }
            *folded = Zeroable::zeroed();
        }
    }
);

/// Calls `kernel`, compiled for the atoms and functions of a piece, for each vector of a row.
macro_rules! for_size {
    ($kernel:ident($piece:ident, $($argument:expr),*)) => {{
        let sizes = [
            [$kernel::<T, V, 1, 2>, $kernel::<T, V, 2, 2>],
            [$kernel::<T, V, 1, 4>, $kernel::<T, V, 2, 4>],
            [$kernel::<T, V, 1, 6>, $kernel::<T, V, 2, 6>],
            [$kernel::<T, V, 1, 8>, $kernel::<T, V, 2, 8>],
            [$kernel::<T, V, 1, 10>, $kernel::<T, V, 2, 10>],
            [$kernel::<T, V, 1, 12>, $kernel::<T, V, 2, 12>],
        ];
        for part in 0..$piece.lanes.div_ceil(V::LANES).min(V::PARTS) {
            sizes[($piece.functions.len() - 1) / 2][$piece.atoms - 1]($piece, part, $($argument),*);
        }
    }};
}

kernel!(
    pub(super) fn project<T, V>(piece: &Piece<T>, folded: &[[Row; 2]], sums: &mut [Row]) {
        for_size!(project_part(piece, folded, sums));
    }
);

kernel!(
    pub(super) fn combine<T, V>(piece: &Piece<T>, coefficients: &[Row], folded: &mut [[Row; 2]]) {
        for_size!(combine_part(piece, coefficients, folded));
    }
);

fn project_part<T: Real, V: Vector<Real = T>, const ATOMS: usize, const N: usize>(
    piece: &Piece<T>,
    part: usize,
    folded: &[[Row; 2]],
    sums: &mut [Row],
) {
    enabled!(V, {
        let (rows, part) = (folded.len(), part % V::PARTS);
        let (table, phases) =
            (&piece.table.as_chunks::<N>().0[..rows], [&piece.phases[0][..rows], &piece.phases[1][..rows]]);
        let mut partial = [[V::zeroed(); N]; ATOMS];
        for row in 0..rows {
            let mut shifted = [V::zeroed(); ATOMS];
            for atom in 0..ATOMS {
                let ([a, b], [first, second]) = (phases[atom][row], &folded[row]);
                shifted[atom] = V::splat(a).mul_add(first.parts()[part], V::splat(b) * second.parts()[part]);
            }
            for i in 0..N {
                for atom in 0..ATOMS {
                    partial[atom][i] = V::splat(table[row][i]).mul_add(shifted[atom], partial[atom][i]);
                }
            }
        }
        let sums: &mut [V] = cast_slice_mut(sums);
        for atom in 0..ATOMS {
            for i in 0..N {
                if let Some(function) = piece.functions.get(i) {
                    let sum = &mut sums[(piece.starts[atom] + function) * V::PARTS + part];
                    *sum = *sum + partial[atom][i];
                }
            }
        }
    })
}

fn combine_part<T: Real, V: Vector<Real = T>, const ATOMS: usize, const N: usize>(
    piece: &Piece<T>,
    part: usize,
    coefficients: &[Row],
    folded: &mut [[Row; 2]],
) {
    enabled!(V, {
        let (rows, part) = (folded.len(), part % V::PARTS);
        let (table, phases) =
            (&piece.table.as_chunks::<N>().0[..rows], [&piece.phases[0][..rows], &piece.phases[1][..rows]]);
        let mut c = [[V::zeroed(); N]; ATOMS];
        for atom in 0..ATOMS {
            for i in 0..N {
                if let Some(function) = piece.functions.get(i) {
                    c[atom][i] = coefficients[piece.starts[atom] + function].parts()[part];
                }
            }
        }
        for row in 0..rows {
            let mut sums = [V::zeroed(); ATOMS];
            for i in 0..N {
                for atom in 0..ATOMS {
                    let f = V::splat(table[row][i]);
                    sums[atom] = if i == 0 { f * c[atom][0] } else { f.mul_add(c[atom][i], sums[atom]) };
                }
            }
            for half in 0..2 {
                let out = &mut folded[row][half].parts_mut::<V>()[part];
                for atom in 0..ATOMS {
                    *out = V::splat(phases[atom][row][half]).mul_add(sums[atom], *out);
                }
            }
        }
    })
}
