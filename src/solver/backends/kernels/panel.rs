//! A panel: some columns of a substitution, on some unknowns.

use super::product::Rows;

pub struct Panel {
    /// Which of the substitution's columns it has, in order.
    pub columns: Vec<usize>,
    pub rows: Rows,
}

impl Panel {
    pub fn zeros(rows: usize, columns: Vec<usize>) -> Self {
        Self { rows: Rows::zeros(rows, columns.len()), columns }
    }

    /// The columns that any of them has.
    pub fn union<'a>(panels: impl IntoIterator<Item = &'a Self>) -> Vec<usize> {
        let mut columns: Vec<_> =
            panels.into_iter().flat_map(|panel| &panel.columns).copied().collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    pub fn height(&self) -> usize {
        self.rows.len() / self.rows.width
    }

    /// Adds it to rows of `width` that have these columns, among them its own.
    pub fn add_to(&self, sums: &mut [f64], columns: &[usize], width: usize) {
        let places: Vec<_> =
            self.columns.iter().map(|own| columns.partition_point(|other| other < own)).collect();
        for (sums, values) in
            sums.chunks_exact_mut(width).zip(self.rows.chunks_exact(self.rows.width))
        {
            places.iter().zip(values).for_each(|(&place, value)| sums[place] += value);
        }
    }

    /// A message of rows of `width` that have these columns, without their padding.
    pub fn encode(rows: &[f64], columns: &[usize], width: usize) -> Vec<f64> {
        let mut message = Vec::with_capacity(1 + (1 + rows.len() / width) * columns.len());
        message.extend(std::iter::once(&columns.len()).chain(columns).map(|&number| number as f64));
        rows.chunks_exact(width).for_each(|row| message.extend(&row[..columns.len()]));
        message
    }

    pub fn decode(message: &[f64]) -> Self {
        let (columns, values) = message[1..].split_at(message[0] as usize);
        let mut panel = Self::zeros(
            values.len() / columns.len(),
            columns.iter().map(|&column| column as usize).collect(),
        );
        let width = panel.rows.width;
        Self::decode_into(message, &mut panel.rows, width);
        panel
    }

    /// Writes a message's rows to the start of rows of `width`, with their padding.
    pub fn decode_into(message: &[f64], rows: &mut [f64], width: usize) {
        let columns = message[0] as usize;
        let values = message[1 + columns..].chunks_exact(columns);
        for (row, values) in rows.chunks_exact_mut(width).zip(values) {
            row[..columns].copy_from_slice(values);
            row[columns..].fill(0.0);
        }
    }
}
