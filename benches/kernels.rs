//! The speed of each kernel on one thread, beside the processor's peak: `cargo bench`.

use std::time::{Duration, Instant};

/// The best time of many runs, in seconds.
fn best_time(work: &mut dyn FnMut()) -> f64 {
    let (begun, mut best): (Instant, Duration) = (Instant::now(), Duration::MAX);
    while begun.elapsed() < Duration::from_millis(300) {
        let start: Instant = Instant::now();
        work();
        best = best.min(start.elapsed());
    }
    best.as_secs_f64()
}

fn main() {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global().expect("one thread can be started");
    println!("| Kernel | µs | GFLOP/s | Share of the peak |\n|---|---|---|---|");
    let mut peak: f64 = f64::NAN;
    pwmini::kernel_benchmarks(&mut |name, flops, work| {
        let seconds: f64 = best_time(work);
        let rate: f64 = flops / seconds;
        peak = if name.starts_with("Peak") { rate } else { peak };
        println!("| {name} | {:.0} | {:.0} | {:.0}% |", 1e6 * seconds, 1e-9 * rate, 100.0 * rate / peak);
    });
}
