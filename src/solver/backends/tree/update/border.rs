//! The changes since the last factorisation, as a border round the tree.
//!
//! It is the algebra of `green` with the tree for G: each pin, and each spring that is cut or put
//! back, is a row of U. The solution is G (f + Uᵀ y) with y = C⁻¹ (d + U G f) and C = J − U G Uᵀ.

use std::ops::Range;
use std::rc::Rc;

use faer::{Col, Mat};

use crate::parallel::Group;
use crate::solver::backends::capacitance::{Capacitance, Columns, NewRow, SMALLEST_PIVOT};
use crate::solver::backends::kernels::Rows;
use crate::solver::backends::tree::solve::{Load, LoadBlock, Responses};
use crate::solver::contacts::CASES;
use crate::solver::simd;

/// A row of U whose forward substitution is done.
#[derive(Clone, Copy)]
pub struct Row {
    /// In the block.
    pub column: usize,
    /// Its entry of J: 1 takes its spring away, −1 puts it in, and 0 prescribes its strain.
    pub sign: f64,
    /// Its entry of d in each load case.
    pub sources: [f64; CASES],
}

/// The Schur complement of some rows, once the border's own are eliminated.
pub struct Complement {
    matrix: Mat<f64>,
    signs: Vec<f64>,
    /// For each load case.
    pub sources: Vec<Vec<f64>>,
    /// How y changes for each unit of a row's own weight.
    pub reactions: Mat<f64>,
}

impl Complement {
    /// y for all the rows, in a column for each stage, which adds its rows to those before. The
    /// columns end early where a pivot has lost its digits.
    pub fn solve_in_stages(
        &self,
        stages: impl Iterator<Item = Range<usize>>,
        case: usize,
    ) -> Mat<f64> {
        let (matrix, sources) = (&self.matrix, &self.sources[case]);
        // As in the capacitance matrix, each row adds a vector that is conjugate to those before.
        let mut conjugates: Vec<(Col<f64>, f64)> = Vec::new();
        let (mut columns, mut y) = (Vec::new(), Col::zeros(sources.len()));
        let add = |sum: &mut Col<f64>, weight: f64, vector: &Col<f64>| {
            sum.iter_mut().zip(vector.iter()).for_each(|(sum, entry)| *sum += weight * entry)
        };
        'stages: for stage in stages {
            for row in stage {
                let mut vector = Col::from_fn(sources.len(), |other| f64::from(other == row));
                for (earlier, pivot) in &conjugates {
                    add(&mut vector, -(earlier.transpose() * matrix.col(row) / pivot), earlier);
                }
                let pivot = vector.transpose() * matrix.col(row);
                let scale = if self.signs[row] > 0.0 { 1.0 } else { matrix[(row, row)].abs() };
                if pivot.abs() <= SMALLEST_PIVOT * scale {
                    break 'stages;
                }
                let source: f64 = vector.iter().zip(sources).map(|(entry, d)| entry * d).sum();
                add(&mut y, source / pivot, &vector);
                conjugates.push((vector, pivot));
            }
            columns.push(y.clone());
        }
        Mat::from_fn(sources.len(), columns.len(), |row, column| columns[column][row])
    }
}

/// A sum over the whole rim of the grid, which a backward substitution could reach only at great cost.
/// By reciprocity it is read from the products of its own load g instead.
struct Outflow {
    load: Load,
    /// What the Dirichlet values add.
    pinned: f64,
    /// gᵀ K⁻¹ f for each load f.
    products: Vec<f64>,
}

pub struct Border {
    pub responses: Responses,
    /// The parts of f in each load case.
    forces: Vec<Vec<Load>>,
    pub rows: Vec<Load>,
    capacitance: Capacitance,
    columns: Columns,
    outflow: Option<Outflow>,
}

impl Border {
    pub fn new(group: &Rc<Group>, cases: usize) -> Self {
        // The tree's own limit on the rows comes long before this.
        const BYTES: f64 = 1e9;
        Self {
            responses: Responses::default(),
            forces: vec![Vec::new(); cases],
            rows: Vec::new(),
            capacitance: Capacitance::new(group.clone(), cases, BYTES),
            columns: Columns::new(),
            outflow: None,
        }
    }

    /// Writes `sign` times U G into the columns, for these of a block.
    fn couple(&mut self, block: &LoadBlock, columns: &[usize], sign: f64) {
        self.columns.reset(columns.len(), self.rows.len() + 1);
        for (index, &column) in columns.iter().enumerate() {
            for (entry, &row) in self.columns.column_mut(index).iter_mut().zip(&self.rows) {
                *entry = sign * block.products.row(row)[column];
            }
        }
    }

    /// Notes what a new block's loads add to the outflow. The first block must name the outflow's own
    /// column, and what the Dirichlet values add to it.
    pub fn note_outflows(&mut self, block: &LoadBlock, own: Option<(usize, f64)>) {
        if let Some((column, pinned)) = own {
            self.outflow =
                Some(Outflow { load: block.loads[column], pinned, products: Vec::new() });
        }
        if let Some(Outflow { load, products, .. }) = &mut self.outflow {
            products.resize(self.responses.names, 0.0);
            let new = block.loads.iter().zip(block.products.row(*load));
            new.for_each(|(&load, &product)| products[load] = product);
        }
    }

    /// That of the solution whose loads have the coefficients in this combination of columns.
    pub fn outflow(&self, coefficients: &Rows, combination: &[(usize, f64)]) -> f64 {
        let Some(Outflow { pinned, products, .. }) = &self.outflow else { return 0.0 };
        let of_column =
            |column| coefficients.column(column).zip(products).map(|(a, b)| a * b).sum::<f64>();
        pinned + combination.iter().map(|&(column, weight)| weight * of_column(column)).sum::<f64>()
    }

    pub fn cases(&self) -> usize {
        self.forces.len()
    }

    fn source(&self, block: &LoadBlock, row: &Row, case: usize) -> f64 {
        let forces = self.forces.get(case).into_iter().flatten();
        row.sources[case] + forces.map(|&force| block.products.row(force)[row.column]).sum::<f64>()
    }

    /// Adds the block's column of this number to that case's f. Collective.
    pub fn add_force(&mut self, block: &LoadBlock, case: usize) {
        self.forces[case].push(block.loads[case]);
        self.couple(block, &[case], 1.0);
        self.capacitance.add_sources(case, &self.columns);
    }

    /// Adds rows to U, given their `reactions` or none. Returns whether they have kept their digits;
    /// if not, it is of no more use. Collective.
    pub fn add_rows(&mut self, block: &LoadBlock, rows: &[Row], reactions: &[&[f64]]) -> bool {
        if rows.is_empty() {
            return true;
        }
        let old = self.rows.len();
        self.rows.extend(rows.iter().map(|row| block.loads[row.column]));
        self.couple(block, &rows.iter().map(|row| row.column).collect::<Vec<_>>(), -1.0);
        let mut new_rows = vec![NewRow::default(); rows.len()];
        for (index, (row, new)) in rows.iter().zip(&mut new_rows).enumerate() {
            self.columns.column_mut(index)[old + index] += row.sign;
            new.sources = std::array::from_fn(|case| self.source(block, row, case));
            new.may_vanish = row.sign > 0.0;
        }
        match reactions {
            [] => self.capacitance.append(&mut self.columns, &mut new_rows, &[]),
            _ => self.capacitance.append_solved(&mut self.columns, &mut new_rows, reactions),
        }
        new_rows.iter().all(|row| row.kept)
    }

    /// Collective.
    pub fn complement(&mut self, block: &LoadBlock, rows: &[Row]) -> Complement {
        self.couple(block, &rows.iter().map(|row| row.column).collect::<Vec<_>>(), 1.0);
        let reactions = self.capacitance.solve(&self.columns, &[]).top(self.rows.len()).to_owned();
        let own = Mat::from_fn(rows.len(), rows.len(), |i, j| {
            f64::from(i == j) * rows[i].sign
                - block.products.row(block.loads[rows[i].column])[rows[j].column]
        });
        let sources = |case| {
            let pull =
                |index| simd::dot(self.capacitance.weights(case), self.columns.column(index));
            (0..)
                .zip(rows)
                .map(|(index, row)| self.source(block, row, case) + pull(index))
                .collect()
        };
        Complement {
            matrix: own - self.columns.top(self.rows.len()).transpose() * &reactions,
            sources: (0..self.cases()).map(sources).collect(),
            signs: rows.iter().map(|row| row.sign).collect(),
            reactions,
        }
    }

    /// Coefficients of the loads, whose first columns give the cases' solutions.
    pub fn solution(&self, columns: usize) -> Rows {
        let mut coefficients = Rows::zeros(self.responses.names, columns);
        for (case, forces) in self.forces.iter().enumerate() {
            forces.iter().for_each(|&force| coefficients.row_mut(force)[case] = 1.0);
            let rows = self.rows.iter().zip(self.capacitance.weights(case));
            rows.for_each(|(&row, &y)| coefficients.row_mut(row)[case] = y);
        }
        coefficients
    }

    /// The coefficients that give the responses to a block's columns. Collective.
    pub fn response(&mut self, block: &LoadBlock) -> Rows {
        self.couple(block, &Vec::from_iter(0..block.loads.len()), 1.0);
        let mut coefficients = Rows::zeros(self.responses.names, block.loads.len());
        let weights = self.capacitance.solve(&self.columns, &[]).top(self.rows.len());
        for (column, &load) in block.loads.iter().enumerate() {
            coefficients.row_mut(load)[column] = 1.0;
            let rows = self.rows.iter().zip(weights.col(column).iter());
            rows.for_each(|(&row, &y)| coefficients.row_mut(row)[column] = y);
        }
        coefficients
    }
}
