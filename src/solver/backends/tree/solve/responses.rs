//! The local responses to some loads: F₁₁⁻¹ f at each separator and edge that a load has reached.
//!
//! A load reaches only the path from its leaves to the root. Its whole response is the sum of the
//! local ones, each extended downwards. And gᵀ K⁻¹ f is the sum over both paths of gᵀ F₁₁⁻¹ f.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::solver::backends::kernels::{Rows, View, add_product};

/// A unit's key and a front's number in it, or an edge's key and 0.
pub type Place = (u64, usize);

/// Names a load for as long as its responses are kept.
pub type Load = usize;

#[derive(Default)]
struct Stored {
    loads: Vec<Load>,
    /// A row for each load.
    values: Vec<f64>,
}

#[derive(Default)]
pub struct Responses {
    stored: FxHashMap<Place, Stored>,
    /// Every name so far is below this.
    pub names: usize,
    free: Vec<Load>,
    /// The places of the loads that may yet be forgotten.
    reached: FxHashSet<Place>,
}

/// The right-hand sides of one forward substitution.
pub struct LoadBlock {
    /// The load in each column.
    pub loads: Vec<Load>,
    /// gᵀ K⁻¹ f, with a row for each load g that has a name, and a column for each of these.
    pub products: Rows,
}

/// The forces of some columns at a place and the responses to them, in rows of `width`.
pub struct Local<'a> {
    pub columns: &'a [usize],
    /// Where those stand among the columns that have any force here.
    pub loaded: Vec<usize>,
    pub forces: &'a [f64],
    pub responses: &'a [f64],
    pub width: usize,
}

impl<'a> Local<'a> {
    /// Absent if no column has a force here.
    pub fn new(columns: &'a [usize], forces: &'a [f64], responses: &'a Rows) -> Option<Self> {
        let width = responses.width;
        let is_loaded =
            |&index: &usize| forces.iter().skip(index).step_by(width).any(|&force| force != 0.0);
        let loaded = Vec::from_iter((0..columns.len()).filter(is_loaded));
        (!loaded.is_empty()).then_some(Self { columns, loaded, forces, responses, width })
    }
}

impl LoadBlock {
    /// Appends some columns of the block before it, whose loads have been kept.
    pub fn carry_over(&mut self, earlier: &Self, columns: &[usize]) {
        if columns.is_empty() {
            return;
        }
        let (own, names) = (self.loads.len(), self.products.len() / self.products.width);
        let mut products = Rows::zeros(names, own + columns.len());
        for name in 0..names {
            products.row_mut(name)[..own].copy_from_slice(&self.products.row(name)[..own]);
        }
        for (name, known) in earlier.products.chunks_exact(earlier.products.width).enumerate() {
            let row = &mut products.row_mut(name)[own..];
            row.iter_mut().zip(columns).for_each(|(entry, &column)| *entry = known[column]);
        }
        // The products with the new loads follow from symmetry.
        for (index, &column) in columns.iter().enumerate() {
            for (&load, &product) in self.loads.iter().zip(self.products.row(earlier.loads[column]))
            {
                products.row_mut(load)[own + index] = product;
            }
        }
        self.loads.extend(columns.iter().map(|&column| earlier.loads[column]));
        self.products = products;
    }
}

impl Responses {
    pub fn new_block(&mut self, count: usize) -> LoadBlock {
        let mut name = || {
            self.free.pop().unwrap_or_else(|| {
                self.names += 1;
                self.names - 1
            })
        };
        let loads = (0..count).map(|_| name()).collect();
        LoadBlock { loads, products: Rows::zeros(self.names, count) }
    }

    /// Keeps the responses at a place, and adds to the products if this rank `counts` the place.
    pub fn add(&mut self, block: &mut LoadBlock, (place, counts): (Place, bool), local: &Local) {
        let &Local { columns, ref loaded, forces, responses, width } = local;
        let (own, size) = (self.stored.entry(place).or_default(), responses.len() / width);
        for &index in loaded {
            own.loads.push(block.loads[columns[index]]);
            // Doubling would waste up to half of the memory.
            if own.values.capacity() < own.values.len() + size {
                own.values.reserve_exact(size + own.values.len() / 4);
            }
            own.values.extend(responses.iter().skip(index).step_by(width));
        }
        self.reached.insert(place);
        if counts {
            let mut products = Rows::zeros(own.loads.len(), width);
            add_product(
                &mut products,
                View::new(&own.values, [own.loads.len(), size]),
                forces,
                width,
            );
            for (&load, products) in own.loads.iter().zip(products.chunks_exact(width)) {
                let sums = block.products.row_mut(load);
                columns.iter().zip(products).for_each(|(&column, product)| sums[column] += product);
            }
        }
    }

    /// Those that have responses, each with the number of its unknowns that are kept here.
    pub fn places(&self) -> impl Iterator<Item = (Place, usize)> {
        self.stored.iter().map(|(&place, own)| (place, own.values.len() / own.loads.len()))
    }

    /// Frees the name of a load that reached no place.
    pub fn release(&mut self, load: Load) {
        self.free.push(load);
    }

    /// Forgets some loads of the last block. Of its others, only the `retained` may be forgotten later.
    pub fn forget(&mut self, loads: &[Load], retained: &[Load]) {
        let [is_forgotten, is_retained] = [loads, retained].map(|loads| {
            let mut is_listed = vec![false; self.names];
            loads.iter().for_each(|&load| is_listed[load] = true);
            is_listed
        });
        self.free.extend(loads);
        self.reached.retain(|place| {
            let Some(Stored { loads, values }) = self.stored.get_mut(place) else { return false };
            let (size, mut kept) = (values.len() / loads.len(), 0);
            for index in (0..loads.len()).filter(|&index| !is_forgotten[loads[index]]) {
                if kept < index {
                    values.copy_within(index * size..(index + 1) * size, kept * size);
                }
                kept += 1;
            }
            loads.retain(|&load| !is_forgotten[load]);
            values.truncate(kept * size);
            let is_open = loads.iter().rev().any(|&load| is_retained[load]);
            if kept == 0 {
                self.stored.remove(place);
            }
            is_open
        });
    }

    /// Adds combinations of a place's local responses to `sums`. Each load has a row of `coefficients`.
    pub fn add_combined(
        &self,
        place: Place,
        coefficients: &Rows,
        sums: &mut [f64],
        scratch: &mut Rows,
    ) {
        let Some(Stored { loads, values }) = self.stored.get(&place) else { return };
        for (row, &load) in loads.iter().enumerate() {
            scratch.row_mut(row).copy_from_slice(coefficients.row(load));
        }
        let view = View::new(values, [loads.len(), values.len() / loads.len()]);
        add_product(sums, view.transposed(), scratch, coefficients.width);
    }
}
