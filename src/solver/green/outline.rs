//! What can be known of the solution without solving the bulk.
//!
//! A gauge g reads g G (f + Uᵀ y). Under a potential with the sources q it also reads g T q, and y
//! is C⁻¹ U T q.

use std::ops::Range;

use super::Green;
use super::gauges::{Gauges, Sources};
use super::nodes::{Nodes, Row};
use super::potential::{PotentialSources, PotentialTable};
use super::table::Table;
use crate::parallel::{Field, Phase};
use crate::solver::{Spring, simd};

/// The gauges, and what their readings are made from.
#[derive(Default)]
pub struct Instruments<const C: usize> {
    gauges: Gauges,
    potential: Option<UnderPotential<C>>,
    strengths: Vec<f64>,
}

struct UnderPotential<const C: usize> {
    table: PotentialTable<C>,
    /// T q at the rows of U, and at the gauges.
    at_rows: Gauges,
    at_gauges: Gauges,
}

impl<const C: usize> Instruments<C> {
    pub fn new(table: Option<PotentialTable<C>>) -> Self {
        let potential = table.map(|table| UnderPotential {
            table,
            at_rows: Gauges::default(),
            at_gauges: Gauges::default(),
        });
        Self { potential, ..Self::default() }
    }

    fn all_gauges(&mut self) -> impl Iterator<Item = &mut Gauges> {
        self.potential.iter_mut().map(|under| &mut under.at_gauges).chain([&mut self.gauges])
    }
}

/// The lasting forces f as one source, which must not change, and then the rows of U.
struct OwnSources<'a, const C: usize> {
    table: &'a mut Table<C>,
    nodes: &'a Nodes<C>,
    forces: &'a [(usize, f64)],
    rows: &'a [Row],
    responses: &'a mut Vec<f64>,
}

impl<const C: usize> Sources for OwnSources<'_, C> {
    fn couple(&mut self, gauges: &[Row], sources: Range<usize>, couplings: &mut Vec<f64>) {
        let Self { table, nodes, forces, responses, .. } = self;
        let rows = &self.rows[sources.start.saturating_sub(1)..sources.end - 1];
        // G is symmetric, so the look-ups start from whichever side is new.
        if sources.start > 0 {
            table.respond_to_rows(nodes, rows.iter().copied(), responses);
            for gauge in gauges {
                couplings.extend(responses.chunks_exact(nodes.slots()).map(|r| gauge.dot(r)));
            }
            return;
        }
        table.respond_to_rows(nodes, gauges.iter().copied(), responses);
        for response in responses.chunks_exact(nodes.slots()) {
            couplings.push(forces.iter().map(|&(slot, force)| force * response[slot]).sum());
            couplings.extend(rows.iter().map(|row| row.dot(response)));
        }
    }
}

impl<const C: usize> Green<C> {
    pub fn add_gauge(&mut self, gauge: &Spring) -> usize {
        let row = self.nodes.row(gauge);
        self.instruments.all_gauges().fold(0, |_, gauges| gauges.add(row))
    }

    pub fn remove_gauge(&mut self, number: usize) {
        self.instruments.all_gauges().for_each(|gauges| gauges.remove(number));
    }

    pub fn drop_gauges(&mut self) {
        self.instruments = Instruments::default();
    }

    /// How many couplings a reading takes.
    pub fn couplings(&self, potential: Option<&Outline<1>>) -> usize {
        let (rows, gauges) = (self.rows.len(), self.instruments.gauges.live());
        rows * gauges + potential.map_or(0, |potential| potential.0.nodes.slots()) * (rows + gauges)
    }

    /// Collective.
    pub fn read_gauges(&mut self, potential: Option<&Outline<1>>) {
        let Self { group, table, nodes, rows, forces, factor, columns, nodal, .. } = self;
        let _timer = group.time(Phase::Factor);
        let Instruments { gauges, potential: under, strengths } = &mut self.instruments;
        if let (Some(Outline(source)), Some(under)) = (potential, &mut *under) {
            let UnderPotential { table, at_rows, at_gauges } = under;
            source.nodes.spread(&source.rows, source.factor.weights(), strengths);
            rows[at_rows.rows().len()..].iter().for_each(|&row| _ = at_rows.add(row));
            let mut sources = PotentialSources { table, nodes, points: source.nodes.points() };
            at_rows.read(group, &mut sources, strengths);
            at_gauges.read(group, &mut sources, strengths);
            columns.reset(1, rows.len());
            columns.column_mut(0)[..rows.len()].copy_from_slice(at_rows.readings());
            factor.clear_sources();
            factor.add_sources(columns);
        }
        strengths.clear();
        strengths.push(1.0);
        strengths.extend(factor.weights());
        gauges.read(
            group,
            &mut OwnSources { table, nodes, forces, rows, responses: nodal },
            strengths,
        );
        if let Some(under) = under {
            simd::update(gauges.readings_mut(), under.at_gauges.readings(), |own, more| own + more);
        }
    }

    /// The largest error of the last readings, as a share of the largest of them. Collective.
    pub fn gauge_error(&mut self, solution: &Field) -> f64 {
        let gauges = &self.instruments.gauges;
        self.nodes.sample(solution, &mut self.nodal);
        let mut values: Vec<_> = gauges.rows().iter().map(|row| row.dot(&self.nodal)).collect();
        self.group.sum_in_place(&mut values);
        let errors = values.iter().zip(gauges.readings()).map(|(value, read)| (value - read).abs());
        let largest =
            values.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
        // This order puts a NaN above every number.
        errors.max_by(f64::total_cmp).unwrap_or(0.0) / largest
    }

    pub fn outline(&self) -> Outline<'_, C> {
        Outline(self)
    }
}

/// What every rank knows after a reading of the gauges.
pub struct Outline<'a, const C: usize>(&'a Green<C>);

impl<const C: usize> Outline<'_, C> {
    #[inline]
    pub fn reading(&self, gauge: usize) -> f64 {
        self.0.instruments.gauges.readings()[gauge]
    }

    /// The sum of the cuts' openings y − d times their measures, less that of the pins' reactions
    /// y times their values.
    pub fn total(&self) -> f64 {
        simd::dot(&self.0.measures, self.0.factor.weights()) - self.0.measured_dipoles
    }

    /// The mean of one component along row `j`, up to a constant.
    pub fn row_mean(&self, j: usize, component: usize) -> f64 {
        let Green { rows, factor, forces, nodes, table, .. } = self.0;
        let from = |(slot, force): (usize, f64)| {
            force * table.row_mean(nodes.points()[slot / C].j, slot % C, j, component)
        };
        let changes = rows
            .iter()
            .zip(factor.weights())
            .map(|(row, y)| y * row.terms().map(from).sum::<f64>());
        changes.chain(forces.iter().copied().map(from)).sum()
    }
}
