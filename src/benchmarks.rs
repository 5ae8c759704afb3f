//! The kernels as `benches/kernels.rs` times them. This is no part of the library's interface.

use std::hint::black_box;
use std::sync::Arc;

use crate::io::input::Input;
use crate::numerics::fft::{OrbitalGrid, SphereFft, Sticks};
use crate::numerics::linalg::{Block, Matrix, Shape, overlaps};
use crate::numerics::simd::{Level, Real, kernel};
use crate::planewave::{AtomicFunctions, Grids};
use crate::system::crystal::WaveVector;

/// Times `work`, which has this name and does this many floating-point operations.
type Timer<'a> = &'a mut dyn FnMut(&str, f64, &mut dyn FnMut());

/// Calls `time` for each kernel in each precision, first for the processor's peak.
#[doc(hidden)]
pub fn kernel_benchmarks(time: Timer) {
    precision::<f32>(&mut |name, flops, work| {
        time(&format!("{name}, single, {}", Level::current().name()), flops, work)
    });
    precision::<f64>(&mut |name, flops, work| {
        time(&format!("{name}, double, {}", Level::current().name()), flops, work)
    });
}

const ROUNDS: usize = 10_000;
const CHAINS: usize = 12;

kernel!(
    /// Independent multiply-adds that never leave the registers. Returns their number of lanes.
    fn peak<T, V>() -> usize {
        let (factor, mut sums) = black_box((V::constant(0.5), [V::constant(1.0); CHAINS]));
        for _ in 0..ROUNDS {
            for i in 0..CHAINS {
                sums[i] = sums[i].mul_add(factor, factor);
            }
        }
        black_box(sums);
        V::LANES
    }
);

fn precision<T: Real>(time: Timer) {
    time("Peak", (2 * ROUNDS * CHAINS * peak::<T>()) as f64, &mut || _ = peak::<T>());
    let bands = T::LANES / 2;

    for size in [24, 48, 72] {
        let (mut sticks, radius) = (Sticks::default(), (size as f64 - 1.0) / 4.0);
        for (h, k) in (-size..=size).flat_map(|h| (-size..=size).map(move |k| (h, k))) {
            let reach = (radius * radius - f64::from(h * h + k * k)).sqrt();
            sticks.push([h, k, -(reach as i32)], if reach.is_nan() { 0 } else { 2 * reach as usize + 1 });
        }
        let grid = Arc::new(OrbitalGrid::at_least([size as usize; 3]));
        let ([nx, ny, nz], shape) = (grid.size(), Shape::new(sticks.waves(), true));
        // A line counts 5 n log₂ n each way, and only the lines that are transformed count.
        let lines = [(nx, ny * nz), (ny, (2 * radius as usize + 1) * nz), (nz, sticks.all().len())];
        let flops: f64 = lines.iter().map(|&(n, count)| 10.0 * (n * count * bands) as f64 * (n as f64).log2()).sum();
        let (fft, factors, psi) =
            (SphereFft::new(grid, sticks), vec![T::of(1.0); nx * ny * nz], Block::<T>::random(shape, bands, 0));
        let mut out = psi.panels[0].like();
        time(&format!("V ψ on {nx}³, {bands} bands"), flops, &mut || {
            fft.multiply(psi.panels[0].rows(), T::LANES, &factors, out.rows_mut())
        });
    }

    let text = "structure = { scale = '10.3 bohr', cell = [[1, 0, 0], [0, 1, 0], [0, 0, 1]], repeat = [2, 2, 2], \
                      atoms = [{ element = 'Si', position = [0, 0, 0] }] }\nbasis.ecut = '5 Ha'";
    let calculation = Input::parse(text).and_then(|input| input.resolve()).expect("the input is valid").calculation;
    let crystal = &calculation.model.crystal;
    let grids = Grids::new(&calculation.model, &calculation.discretisation).expect("the basis is small");
    let basis = calculation.basis(grids);
    // Away from Γ, where the sums would be folded into half of the work.
    let waves = basis.waves_at(WaveVector([0.1, 0.2, 0.3]));
    let functions = AtomicFunctions::<T>::tabulated(crystal, &waves, &[vec![1.0; 18]], |_, _, values| values.fill(0.1));
    let shape = Shape::new(waves.len(), true);
    let (block, factors) = (Block::<T>::random(shape, 32, 0), Matrix::identity(32, 32));
    let (psi, mut out) = (&block.panels[0], block.panels[1].clone());
    let flops = (2 * 4 * 8 * 18 * shape.rows * bands) as f64;
    time("Projectors, 8 atoms of 18", flops, &mut || functions.add_combination(&functions.project(psi), &mut out));
    let flops = (8 * 32 * 32 * shape.rows) as f64;
    time("Overlaps of 32 bands", flops, &mut || _ = black_box(overlaps(&block.view(), &block.view())));
    time("Rotation of 32 bands", flops, &mut || _ = black_box(Block::product(&block.view(), &factors)));
}
