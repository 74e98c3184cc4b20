//! Taking a result apart into what is saved of it.

use crate::data::observations::Ids;
use crate::io::saved::archive::pack;
use std::borrow::Cow;
use std::io::{self, Write};

use faer::MatRef;

use crate::error::Result;
use crate::io::saved::kinds::Saved;
use crate::io::saved::manifest::{
    CERTIFICATE, CHECKS, COL_BIASES, COL_IDS, DENSE, DRAWS, HISTORY, HISTORY_EVALUATIONS, HISTORY_RHO, HISTORY_ROWS,
    IMAGES, MANIFEST, MEAN, MULTIPLIERS, Manifest, OUTLIERS, RANGES, ROW_BIASES, ROW_IDS, ROW_RIDGE, S, SCALING, SEEN,
    SIGNAL, SPLIT_PARTS, TABLE, U, V, VARIABLES, structure_name,
};
use crate::io::saved::part::{Array, Part, print_checks, print_seen};
use crate::io::saved::{posterior, table_model};
use crate::io::write::print_ids;
use crate::linalg::geometry::{Geometry, Structure};
use crate::model::completion::predict::model::Completion;
use crate::model::phase_retrieval::retrieve::PhaseRetrieval;
use crate::model::robust::kept::SavedRobustPca;
use crate::options::values::Scale;
use crate::penalty::built_in::Penalty;
use crate::runtime::memory::filled;
use crate::solver::constrained::duals::{Duals, Multipliers};
use crate::solver::monitor::Record;
use crate::solver::solution::Solution;
use crate::space::estimate::Estimate;

/// A result's numbers, and its arrays and ids by name.
pub struct Contents<'a> {
    pub manifest: Manifest,
    pub parts: Vec<(&'static str, Part<'a>)>,
    /// Whether X is complex and rectangular.
    pub is_complex: bool,
}

/// What a folder holds.
impl<'a> Contents<'a> {
    fn add_text(&mut self, name: &'static str, print: impl Fn(&mut dyn Write) -> io::Result<()> + 'a) {
        self.parts.push((name, Part::Text(Box::new(print))));
    }

    fn add_array(&mut self, name: &'static str, (rows, cols): (usize, usize), values: impl Into<Cow<'a, [f64]>>) {
        self.parts.push((name, Part::Array(Array { rows, cols, values: values.into() })));
    }

    fn add_column(&mut self, name: &'static str, values: &'a [f64]) {
        self.add_array(name, (values.len(), 1), values);
    }

    fn add_matrix(&mut self, name: &'static str, matrix: MatRef<'a, f64>) {
        self.parts.push((name, Part::View(matrix)));
    }

    pub fn of_estimate(estimate: &'a Estimate) -> Self {
        let is_complex = estimate.geometry().structure() == Structure::Complex;
        let mut contents = Self { manifest: Manifest::new(), parts: Vec::new(), is_complex };
        add_geometry(&mut contents.manifest, estimate.geometry());
        contents.manifest.add("symmetric", estimate.geometry().structure() == Structure::Symmetric);
        if let Some(x) = estimate.factors() {
            contents.add_matrix(U, x.u.view());
            contents.add_column(S, &x.s);
            contents.add_matrix(V, x.v.view());
        }
        // The product of the factors differs from it in the last digits.
        if let Some(dense) = estimate.dense() {
            contents.add_array(DENSE, stored_shape(estimate.geometry()), dense);
        }
        contents
    }

    pub fn of_solution(solution: &'a Solution) -> Self {
        let mut contents = Self::of_estimate(&solution.estimate);
        let manifest = &mut contents.manifest;
        manifest.add("outcome", solution.outcome.name());
        manifest.add("method", solution.method);
        manifest.add_number("objective", solution.objective);
        manifest.add_number("lower_bound", solution.lower_bound);
        manifest.add_number("tol", solution.tol);
        manifest.add_number("initial_objective", solution.initial_objective);
        manifest.add_number("residual", solution.residual);
        manifest.add_number("tolerance", solution.tolerance);
        manifest.add_number("stepsize", solution.stepsize);
        manifest.add("rank", solution.rank);
        manifest.add("iterations", solution.counts.iterations);
        manifest.add("inner_iterations", solution.counts.inner_iterations);
        manifest.add("evaluations", solution.counts.evaluations);
        manifest.add("decompositions", solution.counts.decompositions);
        manifest.add("sweeps", solution.counts.sweeps);
        solution.warnings.iter().for_each(|warning| manifest.add("warning", warning));
        solution.duals.iter().for_each(|duals| contents.add_duals(duals));
        contents.add_variables(&solution.others, false);
        solution.ids.iter().for_each(|ids| contents.add_ids(ids));
        contents
    }

    /// The variables after the first, each as bytes of its own, under its number.
    fn add_variables(&mut self, others: &'a [Estimate], with_certificates: bool) {
        self.parts.retain(|(name, _)| *name != VARIABLES);
        let packed = move |estimate: &'a Estimate| {
            let mut own = Self::of_estimate(estimate);
            with_certificates.then(|| own.add_certificate(estimate)).transpose()?;
            own.into_bytes()
        };
        let print = move |out: &mut dyn Write| {
            let names: Vec<String> = (1..=others.len()).map(|number| number.to_string()).collect();
            let part =
                |estimate| Part::Text(Box::new(move |out| out.write_all(&packed(estimate).map_err(io::Error::other)?)));
            let parts: Vec<(&str, Part<'_>)> = names.iter().map(String::as_str).zip(others.iter().map(part)).collect();
            out.write_all(&pack(&parts).map_err(io::Error::other)?)
        };
        if !others.is_empty() {
            self.add_text(VARIABLES, print);
        }
    }

    fn add_certificate(&mut self, estimate: &Estimate) -> Result<()> {
        if estimate.has_certificate() {
            let mut certificate = filled(0.0, estimate.geometry().length(), "the certificate in full")?;
            estimate.write_certificate(&mut certificate)?;
            self.add_array(CERTIFICATE, stored_shape(estimate.geometry()), certificate);
        }
        Ok(())
    }

    pub fn into_bytes(self) -> Result<Vec<u8>> {
        let Self { manifest, mut parts, .. } = self;
        let manifest = manifest.into_text();
        parts.push((MANIFEST, Part::Text(Box::new(move |out| out.write_all(manifest.as_bytes())))));
        pack(&parts)
    }

    fn add_ids(&mut self, ids: &'a Ids) {
        self.parts.retain(|(name, _)| ![ROW_IDS, COL_IDS].contains(name));
        self.add_text(ROW_IDS, |out| print_ids(out, &ids.rows));
        self.add_text(COL_IDS, |out| print_ids(out, &ids.cols));
    }

    /// The multipliers are joined in one column, as are the points z, and the manifest has the rows, columns and doubles of each.
    fn add_duals(&mut self, duals: &Duals) {
        self.manifest.add_number("violation", duals.violation);
        self.manifest.add_number("primal_residual", duals.primal_residual);
        self.manifest.add_number("rho", duals.rho);
        let mut joined = Vec::new();
        for Multipliers { shape: (rows, cols), values } in &duals.multipliers {
            self.manifest.add("multipliers", format_args!("{rows} {cols} {}", values.len()));
            joined.extend_from_slice(values);
        }
        self.add_array(MULTIPLIERS, (joined.len(), 1), joined);
        let images: Vec<f64> = duals.images.iter().flat_map(|image| image.values.iter().copied()).collect();
        // A solve that a callback stopped may not know them.
        if !images.is_empty() && images.iter().all(|value| value.is_finite()) {
            self.add_array(IMAGES, (images.len(), 1), images);
        }
    }

    pub fn of_robust_pca(model: &'a SavedRobustPca, [sparse, row_units, col_units]: [&'static str; 3]) -> Self {
        let mut contents = Self::of_solution(&model.solution);
        add_penalty(&mut contents.manifest, model.penalty);
        contents.manifest.add_number("sparse_weight", model.sparse_weight);
        contents.add_array(sparse, stored_shape(model.solution.estimate.geometry()), &model.sparse);
        if let Some(units) = &model.units {
            contents.add_column(row_units, &units.rows);
            contents.add_column(col_units, &units.cols);
        }
        contents
    }

    pub fn of_completion(model: &'a Completion) -> Self {
        let mut contents = Self::of_solution(&model.solution);
        contents.add_column(MEAN, std::slice::from_ref(&model.biases.mean));
        contents.add_column(ROW_BIASES, &model.biases.rows);
        contents.add_column(COL_BIASES, &model.biases.cols);
        model.ids.iter().for_each(|ids| contents.add_ids(ids));
        if let Some(scaling) = &model.scaling {
            let columns = [&scaling.centres[..], &scaling.units].concat();
            contents.add_array(SCALING, (scaling.units.len(), 2), columns);
        }
        if let Some(training) = &model.training {
            contents.add_matrix(ROW_RIDGE, training.row_ridge.as_ref());
            contents.add_text(SEEN, |out| print_seen(out, &training.seen));
            if !training.seen.checks.is_empty() {
                contents.add_text(CHECKS, |out| print_checks(out, &training.seen));
            }
        }
        if let Some(ranges) = &model.ranges {
            contents.add_array(RANGES, (ranges.lowest.len(), 2), [&ranges.lowest[..], &ranges.highest].concat());
        }
        if let Some(draws) = &model.posterior {
            posterior::describe(&mut contents.manifest, draws);
            contents.add_text(DRAWS, |out| posterior::write(out, draws));
        }
        if !model.domains.is_empty() {
            table_model::describe(&mut contents.manifest, model);
            contents.add_text(TABLE, |out| table_model::write(out, model));
        }
        let manifest = &mut contents.manifest;
        manifest.add("companions", model.has_companions);
        manifest.add("loss", model.loss());
        manifest.add_number("huber_threshold", model.loss.threshold);
        add_penalty(manifest, model.penalty);
        manifest.add("scale", model.scaling.as_ref().map_or(Scale::None, |scaling| scaling.side()).name());
        manifest.add_number("lowest", model.range.0);
        manifest.add_number("highest", model.range.1);
        manifest.add_number("row_shrinkage", model.shrinkage.0);
        manifest.add_number("col_shrinkage", model.shrinkage.1);
        manifest.add_number("validation_rmse", model.validation_rmse);
        model.choices.iter().for_each(|(name, value)| manifest.add("choice", format_args!("{name}={value}")));
        for point in &model.path {
            let (kind, weight, shape) = (point.penalty.kind().name(), point.penalty.weight(), point.penalty.shape());
            manifest
                .add("path", format_args!("{kind} {weight:?} {shape:?} {} {:?}", point.rank, point.validation_rmse));
        }
        contents
    }
}

/// What bytes hold besides.
impl<'a> Contents<'a> {
    pub fn whole(result: &'a Saved, with_certificate: bool) -> Result<Self> {
        let mut contents = match result {
            Saved::Completion(model) => Self::of_completion(model),
            Saved::Solution(solution) => Self::of_solution(solution),
            Saved::RobustPca(model) => Self::of_robust_pca(model, SPLIT_PARTS),
            Saved::PhaseRetrieval(model) => Self::of_phase_retrieval(model),
        };
        let Solution { estimate, others, history, evaluations_history, rho_history, seconds, .. } = result.solution();
        contents.manifest.add_number("seconds", *seconds);
        let records: Vec<f64> = history.iter().flat_map(record_numbers).collect();
        contents.add_array(HISTORY, (HISTORY_ROWS, history.len()), records);
        for (name, values) in [(HISTORY_EVALUATIONS, evaluations_history), (HISTORY_RHO, rho_history)] {
            if !values.is_empty() {
                contents.add_array(name, (1, values.len()), values.clone());
            }
        }
        if with_certificate {
            contents.add_certificate(estimate)?;
            contents.add_variables(others, true);
        }
        Ok(contents)
    }

    fn of_phase_retrieval(model: &'a PhaseRetrieval) -> Self {
        let mut contents = Self::of_solution(&model.solution);
        add_penalty(&mut contents.manifest, model.penalty);
        contents.manifest.add("loss", model.loss);
        contents.manifest.add_number("smoothing", model.smoothing);
        contents.manifest.add("signal_rows", model.shape.0);
        contents.manifest.add("signal_cols", model.shape.1);
        contents.add_column(SIGNAL, &model.signal);
        let outliers: Vec<f64> = model.outliers.iter().copied().map(f64::from).collect();
        contents.add_array(OUTLIERS, (outliers.len(), 1), outliers);
        contents
    }
}

fn stored_shape(geometry: &Geometry) -> (usize, usize) {
    (geometry.stored_rows(), geometry.shape().1)
}

fn add_penalty(manifest: &mut Manifest, penalty: Penalty) {
    manifest.add("penalty", penalty.kind().name());
    manifest.add_number("weight", penalty.weight());
    manifest.add_number("shape", penalty.shape());
}

fn add_geometry(manifest: &mut Manifest, geometry: &Geometry) {
    manifest.add("structure", structure_name(geometry.structure()));
    manifest.add("rows", geometry.shape().0);
    manifest.add("cols", geometry.shape().1);
    if geometry.blocks.len() == 1 {
        return;
    }
    for block in &geometry.blocks {
        if block.cols.start == 0 {
            manifest.add("block_height", block.rows.len() / geometry.field().doubles());
        }
        if block.rows.start == 0 {
            manifest.add("block_width", block.cols.len());
        }
    }
}

fn record_numbers(record: &Record) -> [f64; HISTORY_ROWS] {
    [
        record.iteration as f64,
        record.inner_iterations as f64,
        record.seconds,
        record.objective,
        record.residual,
        record.residual_estimate,
        record.rank as f64,
    ]
}
