//! What one core of this machine can do, for the benchmark to hold the kernels against.
//!
//! `limits SIDE...` prints one line of JSON: the memory bandwidth, the rate of arithmetic, and for
//! each side the time of a bare two-dimensional FFT, forwards and back, of three real fields.

#![allow(clippy::print_stdout, reason = "it is a program")]

use std::hint::black_box;
use std::time::Instant;

use realfft::RealFftPlanner;
use rustfft::FftPlanner;
use rustfft::num_complex::Complex;

/// Far more doubles than any cache holds.
const STREAM: usize = 1 << 26;
const REPEATS: usize = 7;
/// The columns that are gathered and transformed together.
const COLUMNS: usize = 8;

fn median_seconds(mut work: impl FnMut()) -> f64 {
    let mut seconds = [0.0; REPEATS].map(|_| {
        let start = Instant::now();
        work();
        start.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    seconds[REPEATS / 2]
}

/// Bytes a second, reading four streams at once from huge pages, as the factor's pass does.
fn bandwidth() -> std::io::Result<f64> {
    let mut pages = memmap2::MmapMut::map_anon(STREAM * size_of::<u64>())?;
    #[cfg(target_os = "linux")]
    let _ = pages.advise(memmap2::Advice::HugePage);
    pages.fill(1);
    let seconds = median_seconds(|| {
        let words: &[u64] = bytemuck::cast_slice(black_box(&pages[..]));
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| &words[k * STREAM / 4..][..STREAM / 4]);
        let streams = a.iter().zip(b).zip(c.iter().zip(d));
        black_box(pulp::Arch::new().dispatch(
            #[inline(always)]
            || streams.fold(0, |all, ((a, b), (c, d))| all ^ a ^ b ^ c ^ d),
        ));
    });
    Ok(pages.len() as f64 / seconds)
}

/// Operations a second, in fused multiplications and additions that never leave the registers.
fn arithmetic() -> f64 {
    const SUMS: usize = 12;
    const TURNS: usize = 1 << 23;
    struct Chains;

    impl pulp::WithSimd for Chains {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: pulp::Simd>(self, simd: S) -> usize {
            let half = black_box(simd.splat_f64s(0.5));
            let mut sums = black_box([half; SUMS]);
            for _ in 0..TURNS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f64s(*sum, half, half);
                }
            }
            black_box(sums);
            2 * SUMS * TURNS * S::F64_LANES
        }
    }

    let mut operations = 0;
    let seconds = median_seconds(|| operations = pulp::Arch::new().dispatch(Chains));
    operations as f64 / seconds
}

fn fft_seconds(side: usize) -> f64 {
    let (mut real, mut complex) = (RealFftPlanner::<f64>::new(), FftPlanner::new());
    let (along, back_along) = (real.plan_fft_forward(side), real.plan_fft_inverse(side));
    let across = [complex.plan_fft_forward(side), complex.plan_fft_inverse(side)];
    let waves = side / 2 + 1;
    let (mut fields, mut spectrum) =
        (vec![0.0; 3 * side * side], vec![Complex::ZERO; side * waves]);
    let (mut columns, mut scratch) =
        (vec![Complex::ZERO; COLUMNS * side], vec![Complex::ZERO; 8 * side]);
    median_seconds(|| {
        for field in fields.chunks_exact_mut(side * side) {
            for (line, row) in field.chunks_exact_mut(side).zip(spectrum.chunks_exact_mut(waves)) {
                along.process_with_scratch(line, row, &mut scratch).expect("the lengths fit");
            }
            for first in (0..waves).step_by(COLUMNS) {
                let count = COLUMNS.min(waves - first);
                let places = || {
                    (0..side).flat_map(|j| {
                        (0..count).map(move |k| (k * side + j, j * waves + first + k))
                    })
                };
                places().for_each(|(column, entry)| columns[column] = spectrum[entry]);
                across.iter().for_each(|fft| {
                    fft.process_with_scratch(&mut columns[..count * side], &mut scratch)
                });
                places().for_each(|(column, entry)| spectrum[entry] = columns[column]);
            }
            for (line, row) in field.chunks_exact_mut(side).zip(spectrum.chunks_exact_mut(waves)) {
                back_along.process_with_scratch(row, line, &mut scratch).expect("the lengths fit");
            }
        }
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let sides =
        std::env::args().skip(1).map(|side| side.parse()).collect::<Result<Vec<usize>, _>>()?;
    let times: Vec<_> =
        sides.iter().map(|&side| format!("\"{side}\": {}", fft_seconds(side))).collect();
    println!(
        "{{\"bytes_per_second\": {:.0}, \"operations_per_second\": {:.0}, \"fft_seconds\": {{{}}}}}",
        bandwidth()?,
        arithmetic(),
        times.join(", ")
    );
    Ok(())
}
