//! Affine expressions, and the builder that turns them into the rows of a program.

use crate::solver::interior::program::{Cone, Program};

/// A sum is rounding if it is below this share of its terms.
pub const CANCELLED: f64 = 1e-14;

/// Σ coefficient·symbol + constant.
#[derive(Clone, Default)]
pub struct Expression {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl From<f64> for Expression {
    fn from(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }
}

impl Expression {
    pub fn add(&mut self, factor: f64, other: &Self) {
        self.terms.extend(other.terms.iter().map(|&(symbol, coefficient)| (symbol, factor * coefficient)));
        self.constant += factor * other.constant;
    }

    pub fn sum<'e>(terms: impl IntoIterator<Item = (f64, &'e Self)>) -> Self {
        let mut sum = Self::default();
        terms.into_iter().for_each(|(factor, term)| sum.add(factor, term));
        sum
    }

    pub fn times(&self, factor: f64) -> Self {
        Self::sum([(factor, self)])
    }

    pub fn plus(mut self, constant: f64) -> Self {
        self.constant += constant;
        self
    }

    /// With each symbol once, in order, unless it cancels.
    pub fn merged(mut self) -> Self {
        self.terms.sort_by_key(|&(symbol, _)| symbol);
        let merge = |alike: &[(usize, f64)]| {
            let (sum, size) = alike.iter().fold((0.0, 0.0), |(sum, size), term| (sum + term.1, size + term.1.abs()));
            (f64::abs(sum) > CANCELLED * size).then_some((alike[0].0, sum))
        };
        Self { terms: self.terms.chunk_by(|a, b| a.0 == b.0).filter_map(merge).collect(), ..self }
    }

    pub fn at(&self, x: &[f64]) -> f64 {
        self.constant + self.terms.iter().map(|&(symbol, coefficient)| coefficient * x[symbol]).sum::<f64>()
    }
}

enum Symbol {
    /// With its place in x.
    Unknown(usize),
    /// A double of a term's image, as an expression in x. The slope of the Lagrangian by it is the term's multiplier.
    Image(Expression),
}

/// A program in symbols.
#[derive(Default)]
pub struct Builder {
    symbols: Vec<Symbol>,
    unknowns: usize,
    pub objective: Expression,
    /// Each with its rows of s.
    cones: Vec<(Cone, Vec<Expression>)>,
}

impl Builder {
    fn symbol(&mut self, symbol: Symbol) -> Expression {
        self.symbols.push(symbol);
        Expression { terms: vec![(self.symbols.len() - 1, 1.0)], constant: 0.0 }
    }

    pub fn unknown(&mut self) -> Expression {
        self.unknowns += 1;
        self.symbol(Symbol::Unknown(self.unknowns - 1))
    }

    /// A symbol that stands for an expression.
    pub fn name(&mut self, expression: &Expression) -> Expression {
        self.symbol(Symbol::Image(self.in_x(expression)))
    }

    /// The same expression, by places in x.
    pub fn in_x(&self, expression: &Expression) -> Expression {
        let mut expanded = Expression::from(expression.constant);
        for &(symbol, coefficient) in &expression.terms {
            match &self.symbols[symbol] {
                &Symbol::Unknown(place) => expanded.terms.push((place, coefficient)),
                Symbol::Image(image) => expanded.add(coefficient, image),
            }
        }
        expanded.merged()
    }

    /// Puts some expressions in a cone. An equation or an inequality that no unknown is in is not this method's to judge.
    pub fn require(&mut self, cone: Cone, mut rows: Vec<Expression>) {
        if matches!(cone, Cone::Zero | Cone::Nonnegative(0.0)) {
            rows.retain(|row| !self.in_x(row).terms.is_empty());
        }
        if !rows.is_empty() {
            self.cones.push((cone, rows));
        }
    }

    /// The number of cones so far.
    pub fn cone_count(&self) -> usize {
        self.cones.len()
    }

    pub fn program(&self) -> Program {
        let mut q = vec![0.0; self.unknowns];
        self.in_x(&self.objective).terms.into_iter().for_each(|(place, coefficient)| q[place] = coefficient);
        let mut program = Program::new(q);
        for (cone, rows) in &self.cones {
            for Expression { terms, constant } in rows.iter().map(|row| self.in_x(row)) {
                program.g.push(terms.into_iter().map(|(place, coefficient)| (place, -coefficient)));
                program.h.push(constant);
            }
            program.close(*cone);
        }
        program
    }

    /// The slope of the Lagrangian by each symbol, under the multipliers z.
    pub fn slopes(&self, z: &[f64]) -> Vec<f64> {
        let mut slopes = vec![0.0; self.symbols.len()];
        let rows = self.cones.iter().flat_map(|(_, rows)| rows).zip(z.iter().map(|z| -z));
        for (expression, factor) in rows.chain([(&self.objective, 1.0)]) {
            expression.terms.iter().for_each(|&(symbol, coefficient)| slopes[symbol] += factor * coefficient);
        }
        slopes
    }
}
