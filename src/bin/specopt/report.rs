//! What a run says of itself: a few plain lines, or the same facts as JSON.

use std::path::Path;

use serde_json::{Map, Value, json};
use specopt::{Accuracy, Completion, Observations, Outcome, Solution};

#[derive(Default)]
pub struct Report {
    pub lines: Vec<String>,
    pub warnings: Vec<String>,
    pub facts: Map<String, Value>,
    /// Whether a fit of this run ended before it had converged.
    pub is_unfinished: bool,
}

/// What a model's search compared its fits with.
fn baseline(model: &Completion) -> &'static str {
    match (model.shrinkage.0.is_finite(), model.shrinkage.1.is_finite()) {
        (true, true) => "row and column means",
        (false, true) => "column means",
        (true, false) => "row means",
        (false, false) => "zeros",
    }
}

impl Report {
    pub fn say(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    /// A number that is not finite becomes null.
    pub fn note(&mut self, name: &str, value: impl Into<Value>) {
        self.facts.insert(name.into(), value.into());
    }

    pub fn warn(&mut self, warnings: &[String]) {
        for warning in warnings {
            if !self.warnings.contains(warning) {
                self.warnings.push(warning.clone());
            }
        }
    }

    pub fn read(&mut self, path: &Path, data: &Observations) {
        let ((rows, cols), count, reading) = (data.shape(), data.count(), data.reading());
        self.say(format!("Read {} as {}.", path.display(), reading.summary));
        self.say(format!("That gives {count} values in {rows} rows and {cols} columns."));
        self.note("layout", reading.layout);
        self.note("observations", count);
        self.warn(&reading.warnings);
    }

    /// Notes a result's figures, whether or not it was found in this run.
    pub fn solution(&mut self, solution: &Solution) {
        let (rows, cols) = solution.estimate.geometry().shape();
        self.note("rows", rows);
        self.note("columns", cols);
        self.note("rank", solution.rank);
        self.note("outcome", solution.outcome.name());
        self.note("method", solution.method);
        self.note("objective", solution.objective);
        self.note("residual", solution.residual);
        self.note("tolerance", solution.tolerance);
        self.warn(&solution.warnings);
    }

    /// Notes that it was found in this run.
    pub fn found(&mut self, solution: &Solution) {
        self.note("seconds", solution.seconds);
        self.is_unfinished = !matches!(solution.outcome, Outcome::Converged | Outcome::Uncertified);
    }

    pub fn objective(&mut self, solution: &Solution) {
        let Solution { outcome, rank, objective, residual, .. } = solution;
        self.say(format!(
            "Outcome: {}, at rank {rank}. Objective {objective:.8e}; residual {residual:.2e}.",
            outcome.name()
        ));
        if let Some(duals) = &solution.duals {
            self.say(format!("The constraints are violated by {:.2e}.", duals.violation));
            self.note("violation", duals.violation);
        }
        if solution.lower_bound.is_finite() {
            let gap = objective - solution.lower_bound;
            self.say(format!("The optimum is at least {:.8e}, a gap of {gap:.2e}.", solution.lower_bound));
            self.note("lower_bound", solution.lower_bound);
            self.note("gap", gap);
        }
    }

    /// Says what was chosen, and how far it can be trusted.
    pub fn model(&mut self, model: &Completion) {
        let solution = &model.solution;
        self.solution(solution);
        self.note(
            "choices",
            model.choices.iter().map(|(name, value)| (name.to_string(), json!(value))).collect::<Map<_, _>>(),
        );
        if model.draws() > 0 {
            self.note("draws", model.draws());
        }
        if !model.accuracies().is_empty() {
            return self.table(model);
        }
        if model.draws() > 0 {
            self.say(format!("The model is a posterior with {} draws.", model.draws()));
            self.say("No values were held out to check it; `specopt predict` gives an interval for each prediction.");
            return;
        }
        let units = match &model.scaling {
            Some(scaling) if scaling.by_rows => ", and each row in its own unit",
            Some(_) => ", and each column in its own unit",
            None => "",
        };
        let outcome = solution.outcome.name();
        self.say(format!(
            "The model has rank {}, the {} loss{units}. Outcome: {outcome}.",
            solution.rank,
            model.loss()
        ));
        self.trust(model);
    }

    /// Says how well each column of a table is filled.
    fn table(&mut self, model: &Completion) {
        let accuracies = model.accuracies();
        let shares = accuracies.iter().map(|(_, accuracy)| accuracy.error / accuracy.baseline);
        let squares: Vec<f64> = shares.filter(|share| share.is_finite()).map(|share| share * share).collect();
        let share = (squares.iter().sum::<f64>() / squares.len() as f64).sqrt();
        if share.is_finite() {
            self.say(format!(
                "On held-out values the error of its fills was {:.1}% of that of column means:",
                100.0 * share
            ));
            self.note("validation_rmse", share);
            self.note("baseline_rmse", 1.0);
            self.note("baseline", "column means");
        }
        accuracies.iter().for_each(|(name, accuracy)| self.say(format!("  {name}: {accuracy}")));
        let facts = |(name, accuracy): &(&str, &Accuracy)| json!({"name": name, "error": accuracy.error, "baseline_error": accuracy.baseline, "uses": accuracy.uses});
        self.note("variables", accuracies.iter().map(facts).collect::<Vec<Value>>());
        self.say(format!(
            "Its low-rank model has rank {}. Outcome: {}.",
            model.solution.rank,
            model.solution.outcome.name()
        ));
    }

    fn trust(&mut self, model: &Completion) {
        // A search begins with the effects alone.
        let Some(plain) = model.path.first().map(|point| point.validation_rmse) else {
            return self.say("No values were held out, so its error is not known.");
        };
        let share = model.validation_rmse / plain;
        if plain.is_nan() && model.solution.outcome == Outcome::Converged {
            self.say("It fits every value to six digits or more, so none were held out.");
        } else if share.is_finite() && model.data_cols() == model.shape().1 {
            let baseline = baseline(model);
            self.say(format!("On held-out values its error was {:.1}% of that of {baseline}.", 100.0 * share));
            self.note("validation_rmse", model.validation_rmse);
            self.note("baseline_rmse", plain);
            self.note("baseline", baseline);
        } else {
            self.say("Its error on the data's own values was not measured.");
        }
    }
}
