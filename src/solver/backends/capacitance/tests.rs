//! The passes over the factor against plain sums.

use super::columns::Columns;
use super::narrow_pass::NarrowPass;
use super::triangle::{BlockCyclic, ROW_BLOCK, Triangle};
use super::wide_pass;
use crate::lattice::{Draws, Purpose};
use crate::solver::simd;

#[test]
fn both_passes_give_the_plain_sum() {
    let mut generator = Draws::new(1, Purpose::Breaking).of(0);
    let mut random = |count| (0..count).map(|_| generator.normal()).collect::<Vec<_>>();
    let mut panels = [Columns::new(), Columns::new()];
    for (length, count) in [
        (1, 3),
        (ROW_BLOCK, 7),
        (ROW_BLOCK + 1, 30),
        (ROW_BLOCK + 4, 24),
        (ROW_BLOCK + 5, 13),
        (2 * ROW_BLOCK - 1, 25),
        (3 * ROW_BLOCK, 50),
    ] {
        let (mut blocks, diagonal) = (Triangle::new(BlockCyclic::new(0, 1), 0), random(length));
        let [mut columns, mut expected, mut sums] = [(); 3].map(|()| Columns::new());
        columns.reset(count, length);
        expected.reset(count, length);
        (0..count).for_each(|k| columns.column_mut(k)[..length].copy_from_slice(&random(length)));
        for (index, scale) in diagonal.iter().enumerate() {
            let row = random(index + 1);
            blocks.new_row(index).unwrap()[..=index].copy_from_slice(&row);
            for k in 0..count {
                let product: f64 = row.iter().zip(columns.column(k)).map(|(r, c)| r * c).sum();
                let sums = expected.column_mut(k).iter_mut();
                sums.zip(&row).for_each(|(sum, entry)| *sum += scale * product * entry);
            }
        }
        let is_right = |sums: &Columns| {
            let expected = expected.some(0..sums.count());
            sums.some(0..sums.count()).iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-10)
        };
        sums.reset(count, length);
        wide_pass::run(blocks.up_to(&diagonal), &columns, &mut sums, &mut panels);
        assert!(is_right(&sums), "wide, {length} rows");
        for level in simd::levels() {
            sums.reset(3, length);
            for block in blocks.up_to(&diagonal) {
                let (pitch, columns) = (columns.pitch(), columns.some(0..3));
                level.dispatch(NarrowPass::<3> {
                    block: &block,
                    columns,
                    sums: sums.all_mut(),
                    pitch,
                });
            }
            assert!(is_right(&sums), "narrow, {level:?}, {length} rows");
        }
    }
}
