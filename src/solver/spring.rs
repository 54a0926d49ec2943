//! The words in which a system is described to the solver.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Point {
    pub i: usize,
    pub j: usize,
}

/// A weight on one component at one point.
#[derive(Clone, Copy, Debug, Default)]
pub struct Term {
    pub point: Point,
    pub component: usize,
    pub weight: f64,
}

/// A sum of at most four terms, whose square is twice the spring's energy.
#[derive(Clone, Copy, Debug)]
pub struct Spring {
    terms: [Term; Self::MOST_TERMS],
    count: usize,
}

impl Spring {
    pub const MOST_TERMS: usize = 4;

    pub fn new(given: impl IntoIterator<Item = Term>) -> Self {
        let mut spring = Self { terms: Default::default(), count: 0 };
        for term in given {
            spring.terms[spring.count] = term;
            spring.count += 1;
        }
        spring
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms[..self.count]
    }
}

/// The springs that repeat over the whole grid.
pub struct UnitCell<const C: usize> {
    /// From the point (0, 0) to (1, 0).
    pub horizontal: [Spring; C],
    /// From the point (0, 0) to (0, 1).
    pub vertical: [Spring; C],
    /// The components that change sign in a mirror x → −x, which must leave the energy as it is.
    pub odd: [bool; C],
    /// The components whose uniform shift costs no energy.
    pub floating: [bool; C],
}

impl UnitCell<1> {
    /// A grid of equal conductors.
    pub fn conducting(conductance: f64) -> Self {
        let weight = conductance.sqrt();
        let towards = |point| {
            let ends = [(Point::default(), -weight), (point, weight)];
            [Spring::new(ends.map(|(point, weight)| Term { point, component: 0, weight }))]
        };
        Self {
            horizontal: towards(Point { i: 1, j: 0 }),
            vertical: towards(Point { i: 0, j: 1 }),
            odd: [false],
            floating: [true],
        }
    }
}
