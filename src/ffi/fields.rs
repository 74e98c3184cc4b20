//! The named numbers and arrays of a result.

use std::borrow::Cow;
use std::iter::repeat;

use crate::error::{Error, Result, nearest};
use crate::io::saved::kinds::Saved;
use crate::linalg::panel::Panel;
use crate::model::completion::fit::search::PathPoint;
use crate::model::completion::predict::model::Completion;
use crate::model::robust::kept::SavedRobustPca;
use crate::model::tabular::variable::Accuracy;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::filled;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::solver::monitor::Record;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// A named matrix, whose values are produced only when they are asked for.
pub(super) struct Entry<'a> {
    pub name: Cow<'static, str>,
    pub rows: usize,
    pub cols: usize,
    pub complex: bool,
    pub values: Box<dyn FnOnce() -> Result<Vec<f64>> + 'a>,
}

impl<'a> Entry<'a> {
    fn new(name: &'static str, (rows, cols): (usize, usize), values: impl FnOnce() -> Result<Vec<f64>> + 'a) -> Self {
        Self { name: name.into(), rows, cols, complex: false, values: Box::new(values) }
    }

    fn column(name: &'static str, values: impl ExactSizeIterator<Item = f64> + 'a) -> Self {
        Self::new(name, (values.len(), 1), || Ok(values.collect()))
    }

    fn number((name, value): (&'static str, f64)) -> Self {
        Self::column(name, std::iter::once(value))
    }

    /// A matrix that `write` fills in.
    fn written(
        name: &'static str,
        shape: (usize, usize),
        complex: bool,
        write: impl FnOnce(&mut [f64]) -> Result<()> + 'a,
    ) -> Self {
        let values = move || {
            let mut values = filled(0.0, shape.0 * shape.1 * (1 + usize::from(complex)), &format!("'{name}' in full"))?;
            write(&mut values).map(|()| values)
        };
        Self { complex, ..Self::new(name, shape, values) }
    }

    fn factor(name: &'static str, panel: &'a Panel, complex: bool) -> Self {
        Self::written(name, (panel.rows() / (1 + usize::from(complex)), panel.cols()), complex, |out| {
            faer::MatMut::from_column_major_slice_mut(out, panel.rows(), panel.cols()).copy_from(panel.view());
            Ok(())
        })
    }

    /// The number of doubles.
    pub fn length(&self) -> usize {
        self.rows * self.cols * (1 + usize::from(self.complex))
    }
}

impl Saved {
    /// A model's penalty on the spectrum.
    pub(super) fn penalty(&self) -> Option<Penalty> {
        match self {
            Saved::Solution(_) => None,
            Saved::Completion(model) => (model.training.is_some() && model.draws() == 0).then_some(model.penalty),
            Saved::RobustPca(model) => Some(model.penalty),
            Saved::PhaseRetrieval(model) => Some(model.penalty),
        }
    }

    pub(super) fn fields(&self) -> Vec<Entry<'_>> {
        let mut fields = solution_fields(self.solution());
        let parameters = self.penalty().map(|penalty| [("weight", penalty.weight()), ("shape", penalty.shape())]);
        fields.extend(parameters.into_iter().flatten().map(Entry::number));
        match self {
            Saved::Solution(_) => {}
            Saved::Completion(model) => fields.extend(completion_fields(model)),
            Saved::RobustPca(model) => fields.extend(robust_pca_fields(model)),
            Saved::PhaseRetrieval(model) => fields.extend([
                Entry {
                    complex: model.solution.estimate.geometry().is_complex(),
                    ..Entry::new("signal", model.shape, || Ok(model.signal.clone()))
                },
                Entry::number(("smoothing", model.smoothing)),
                Entry::column("outliers", model.outliers.iter().copied().map(f64::from)),
            ]),
        }
        fields
    }

    pub(super) fn field(&self, name: &str) -> Result<Entry<'_>> {
        let mut fields = self.fields();
        match fields.iter().position(|field| field.name == name) {
            Some(k) => Ok(fields.swap_remove(k)),
            None if name == "certificate" && self.solution().residual.is_finite() => Err(Error::Invalid(
                "this result keeps only the certificate's bound, the residual: it was saved without the certificate, \
                 or forming that would need the callbacks of an operator"
                    .into(),
            )),
            None if name == "certificate" && matches!(self, Saved::Completion(model) if model.draws() > 0) => {
                Err(Error::Invalid("this result is a sample of a posterior, which has no certificate".into()))
            }
            None if name == "certificate" => {
                Err(Error::Invalid("the solve ended before it had a certificate; let it run longer".into()))
            }
            None => {
                let suggestion = nearest(name, fields.iter().map(|field| &*field.name));
                Err(Error::Invalid(format!("this result has no '{name}'; did you mean '{suggestion}'?")))
            }
        }
    }
}

fn solution_fields(solution: &Solution) -> Vec<Entry<'_>> {
    let counts = solution.counts;
    let numbers = [
        ("objective", solution.objective),
        ("residual", solution.residual),
        ("tolerance", solution.tolerance),
        ("rank", solution.rank as f64),
        ("iterations", counts.iterations as f64),
        ("inner_iterations", counts.inner_iterations as f64),
        ("evaluations", counts.evaluations as f64),
        ("decompositions", counts.decompositions as f64),
        ("sweeps", counts.sweeps as f64),
        ("seconds", solution.seconds),
        ("initial_objective", solution.initial_objective),
        ("stepsize", solution.stepsize),
        ("lower_bound", solution.lower_bound),
    ];
    let mut fields: Vec<Entry<'_>> = numbers.map(Entry::number).into();
    fields.extend(estimate_fields(&solution.estimate));
    if !solution.others.is_empty() {
        fields.push(Entry::number(("variables", solution.variables().count() as f64)));
        for (k, estimate) in solution.variables().enumerate() {
            let own = estimate_fields(estimate).into_iter().chain([Entry::number(("rank", estimate.rank() as f64))]);
            fields.extend(own.map(|field| Entry { name: format!("{}_{k}", field.name).into(), ..field }));
        }
    }
    fields.extend(solution.duals.iter().flat_map(dual_fields));
    let history = |name, column: fn(&Record) -> f64| Entry::column(name, solution.history.iter().map(column));
    fields.extend([
        history("history_objective", |record| record.objective),
        history("history_residual", |record| record.residual),
        history("history_residual_estimate", |record| record.residual_estimate),
        history("history_rank", |record| record.rank as f64),
        history("history_inner_iterations", |record| record.inner_iterations as f64),
        history("history_seconds", |record| record.seconds),
    ]);
    fields.push(Entry::column("history_evaluations", solution.evaluations_history.iter().copied()));
    if !solution.rho_history.is_empty() {
        fields.push(Entry::column("history_rho", solution.rho_history.iter().copied()));
    }
    fields
}

fn estimate_fields(estimate: &Estimate) -> Vec<Entry<'_>> {
    let (shape, complex) = (estimate.geometry().shape(), estimate.geometry().is_complex());
    let mut fields = vec![Entry::written("x", shape, complex, |out| estimate.write_x(out))];
    if estimate.has_certificate() {
        fields.push(Entry::written("certificate", shape, complex, |out| estimate.write_certificate(out)));
    }
    if let Some(x) = estimate.factors() {
        let s = Entry::column("s", x.s.iter().copied());
        fields.extend([Entry::factor("u", &x.u, complex), s, Entry::factor("v", &x.v, complex)]);
    }
    fields
}

fn dual_fields(duals: &Duals) -> Vec<Entry<'_>> {
    let numbers = [("violation", duals.violation), ("primal_residual", duals.primal_residual), ("rho", duals.rho)];
    let mut fields: Vec<Entry<'_>> = numbers.map(Entry::number).into();
    let of_terms = [("multipliers", &duals.multipliers), ("images", &duals.images)];
    for (name, (k, Multipliers { shape, values })) in
        of_terms.into_iter().flat_map(|(name, all)| repeat(name).zip(all.iter().enumerate()))
    {
        let name = format!("{name}_{k}").into();
        fields.push(Entry {
            name,
            complex: values.len() > shape.0 * shape.1,
            ..Entry::new("", *shape, || Ok(values.clone()))
        });
    }
    fields
}

fn robust_pca_fields(model: &SavedRobustPca) -> Vec<Entry<'_>> {
    let geometry = model.solution.estimate.geometry();
    let sparse = Entry::written("sparse", geometry.shape(), geometry.is_complex(), |out| {
        out.copy_from_slice(&model.sparse);
        Ok(())
    });
    let mut fields = vec![Entry::number(("sparse_weight", model.sparse_weight)), sparse];
    if let Some(units) = &model.units {
        fields.push(Entry::column("row_units", units.rows.iter().copied()));
        fields.push(Entry::column("col_units", units.cols.iter().copied()));
    }
    fields
}

fn completion_fields(model: &Completion) -> Vec<Entry<'_>> {
    let path = |name, column: fn(&PathPoint) -> f64| Entry::column(name, model.path.iter().map(column));
    let mut fields = vec![
        Entry::number(("mean", model.biases.mean)),
        Entry::column("row_biases", model.biases.rows.iter().copied()),
        Entry::column("col_biases", model.biases.cols.iter().copied()),
        Entry::column("range", [model.range.0, model.range.1].into_iter()),
        path("path_weight", |point| point.penalty.weight()),
        path("path_shape", |point| point.penalty.shape()),
        path("path_rank", |point| point.rank as f64),
        path("path_rmse", |point| point.validation_rmse),
        Entry::number(("validation_rmse", model.validation_rmse)),
        Entry::number(("row_shrinkage", model.shrinkage.0)),
        Entry::number(("col_shrinkage", model.shrinkage.1)),
    ];
    fields.extend((model.draws() > 0).then(|| Entry::number(("draws", model.draws() as f64))));
    fields.extend(model.has_companions.then(|| Entry::number(("data_cols", model.data_cols() as f64))));
    if let Some(table) = &model.table_model {
        let of_columns = |name, part: fn(&Accuracy) -> f64| {
            let parts =
                table.variables.iter().flat_map(|variable| variable.places.clone().map(|_| part(&variable.accuracy)));
            Entry::column(name, parts.collect::<Vec<f64>>().into_iter())
        };
        fields.push(of_columns("col_errors", |accuracy| accuracy.error));
        fields.push(of_columns("col_baseline_errors", |accuracy| accuracy.baseline));
    }
    fields.extend(model.huber_threshold().map(|threshold| Entry::number(("huber_threshold", threshold))));
    fields.extend(model.scaling.as_ref().map(|scaling| Entry::column("units", scaling.units.iter().copied())));
    fields
}
