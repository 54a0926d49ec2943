//! What the rest of the grid feels of a box: a small dense stiffness on its outline.

use std::ops::Range;

use faer::{Mat, MatRef};

/// An outline's segments: the box's origin, its corners along x and along y, and then its near and
/// far edge along x and along y.
pub const SEGMENTS: usize = 7;
pub const ORIGIN: usize = 0;

pub fn corner(axis: usize) -> usize {
    1 + axis
}

/// `side` counts the near and far edge along x, and then those along y.
pub fn edge(side: usize) -> usize {
    3 + side
}

/// The unknowns in each segment.
#[derive(Clone, Copy, Default)]
pub struct Outline(pub [usize; SEGMENTS]);

impl Outline {
    pub fn size(&self) -> usize {
        self.0.iter().sum()
    }

    pub fn range(&self, segment: usize) -> Range<usize> {
        let start = self.0[..segment].iter().sum();
        start..start + self.0[segment]
    }
}

/// The pairs of segments on and below the diagonal.
pub fn lower_blocks() -> impl Iterator<Item = [usize; 2]> {
    (0..SEGMENTS).flat_map(|column| (column..SEGMENTS).map(move |row| [row, column]))
}

/// One that is being worked on: the lower triangle of the last rows and columns of a matrix.
pub struct Stiffness {
    pub outline: Outline,
    pub matrix: Mat<f64>,
}

impl Stiffness {
    pub fn block(&self, segments: [usize; 2]) -> MatRef<'_, f64> {
        let start = self.matrix.nrows() - self.outline.size();
        let [rows, columns] = segments.map(|segment| self.outline.range(segment));
        self.matrix.submatrix(start + rows.start, start + columns.start, rows.len(), columns.len())
    }
}

/// One that is kept or sent: the sizes of its segments, and then its lower blocks.
pub struct Packed(pub Vec<f64>);

impl Packed {
    pub fn of(stiffness: &Stiffness) -> Self {
        let sizes = stiffness.outline.0;
        let length: usize = lower_blocks().map(|[row, column]| sizes[row] * sizes[column]).sum();
        let mut values = Vec::with_capacity(SEGMENTS + length);
        values.extend(sizes.map(|size| size as f64));
        for segments @ [row, column] in lower_blocks() {
            let block = stiffness.block(segments);
            for j in 0..block.ncols() {
                let mirrored = if row == column { j } else { 0 };
                values.extend((0..mirrored).map(|i| block[(j, i)]));
                values.extend(block.col(j).iter().skip(mirrored));
            }
        }
        Self(values)
    }

    pub fn outline(&self) -> Outline {
        Outline(std::array::from_fn(|segment| self.0[segment] as usize))
    }

    pub fn block(&self, [row, column]: [usize; 2]) -> MatRef<'_, f64> {
        if row < column {
            return self.block([column, row]).transpose();
        }
        let Outline(sizes) = self.outline();
        let before = lower_blocks().take_while(|&block| block != [row, column]);
        let start =
            SEGMENTS + before.map(|[row, column]| sizes[row] * sizes[column]).sum::<usize>();
        let [rows, columns] = [sizes[row], sizes[column]];
        MatRef::from_column_major_slice(&self.0[start..][..rows * columns], rows, columns)
    }
}
