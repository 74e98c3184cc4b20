//! The subcommands. Each names its inputs, then checks its outputs, and only then begins the work.

use std::path::{Path, PathBuf};

use specopt::io::{self, Saved};
use specopt::{Completion, Error, Observations, Options, Result, complete_with_features, robust_pca};

use crate::arguments::{
    Features, Fill, Fit, Predict, Recommend, RobustPca, SavedModel, Sdp, Task, flag_name, is_switch,
};
use crate::files::Files;
use crate::interrupt::uninterrupted;
use crate::progress::watched;
use crate::report::Report;

#[derive(Default)]
pub struct Job {
    pub options: Options,
    pub files: Files,
    pub report: Report,
}

impl Job {
    pub fn run(&mut self, task: &Task) -> Result<()> {
        match task {
            Task::Fill(task) => self.fill(task),
            Task::Fit(task) => self.fit(task),
            Task::Predict(task) => self.predict(task),
            Task::Recommend(task) => self.recommend(task),
            Task::RobustPca(task) => self.robust_pca(task),
            Task::Sdp(task) => self.sdp(task),
            Task::Show { model } => self.show(model),
            Task::Options { word } => self.list_options(&word.as_deref().unwrap_or("").to_lowercase()),
        }?;
        self.files.send()
    }

    fn read(&mut self, path: &Path) -> Result<Observations> {
        io::read_observations(path, &self.options).inspect(|data| self.report.read(path, data))
    }

    fn read_table(&mut self, path: &Path) -> Result<Observations> {
        io::read_table(path, &self.options).inspect(|data| self.report.read(path, data))
    }

    fn feature_files(&mut self, features: &Features) -> Result<[Option<PathBuf>; 2]> {
        let rows = self.files.optional_input(features.row_features.as_ref())?;
        Ok([rows, self.files.optional_input(features.col_features.as_ref())?])
    }

    fn complete(&mut self, data: &Observations, features: [Option<PathBuf>; 2]) -> Result<Completion> {
        let wide = Options::default().with("layout", "wide")?;
        let [rows, cols] = features.map(|path| path.map(|path| io::read_observations(&path, &wide)).transpose());
        let (rows, cols) = (rows?, cols?);
        let features = specopt::Features { rows: rows.as_ref(), cols: cols.as_ref() };
        let model =
            watched(&self.options, |options, monitor| complete_with_features(data, features, options, monitor))?;
        self.report.model(&model);
        self.report.found(&model.solution);
        Ok(model)
    }

    fn fill(&mut self, task: &Fill) -> Result<()> {
        let table = self.files.input(&task.table)?;
        let saved = self.files.optional_input(task.model.as_ref())?;
        let features = self.feature_files(&task.features)?;
        let save = self.files.optional_folder(task.save.as_ref(), Some(&task.output.out))?;
        let out = self.files.output(&task.output.out)?;
        let model = match saved {
            Some(folder) => io::read_completion(&folder).inspect(|model| self.report.model(model))?,
            None => {
                let data = self.read_table(&table)?;
                self.complete(&data, features)?
            }
        };
        save.map_or(Ok(()), |folder| uninterrupted(|| io::write_completion(&folder, &model)))?;
        io::fill_table_with_warnings(&model, &table, &self.options, &out).map(|warnings| self.report.warn(&warnings))
    }

    fn fit(&mut self, task: &Fit) -> Result<()> {
        let data = self.files.input(&task.data)?;
        let test = self.files.optional_input(task.test.as_ref())?;
        let features = self.feature_files(&task.features)?;
        let out = self.files.folder(&task.out, None)?;
        let data = self.read(&data)?;
        let test = test.map(|test| io::read_observations(&test, &self.options)).transpose()?;
        if test.is_some() && data.is_complex() {
            return Err(Error::Invalid("--test takes real data only".into()));
        }
        let model = self.complete(&data, features)?;
        test.iter().for_each(|test| self.score(&model, test));
        uninterrupted(|| io::write_completion(&out, &model))
    }

    fn score(&mut self, model: &Completion, test: &Observations) {
        let misfits = test.iter().zip(model.predict_observations(test)).map(|(o, prediction)| o.value - prediction);
        let rmse = (misfits.map(|misfit| misfit * misfit).sum::<f64>() / test.count() as f64).sqrt();
        self.report.say(format!("On the {} test values its root mean square error is {rmse:.4e}.", test.count()));
        self.report.note("test_rmse", rmse);
        self.report.warn(&test.reading().warnings);
        let (rows, cols) = model.unseen(test);
        if rows + cols > 0 {
            self.report.warn(&[format!("{rows} rows and {cols} columns of the test file were never seen.")]);
        }
    }

    /// A saved model with any new rows, and the path to write at.
    fn open(&mut self, saved: &SavedModel, out: &Path) -> Result<(Completion, PathBuf)> {
        let folder = self.files.input(&saved.model)?;
        let new = self.files.optional_input(saved.new.as_ref())?;
        let out = self.files.output(out)?;
        let model = io::read_completion(&folder)?;
        let Some(new) = new else { return Ok((model, out)) };
        let larger = model.fold_in(&self.read(&new)?)?;
        let is_new = |warning: &&String| !model.solution.warnings.contains(warning);
        self.report.warn(&larger.solution.warnings.iter().filter(is_new).cloned().collect::<Vec<_>>());
        Ok((larger, out))
    }

    fn predict(&mut self, task: &Predict) -> Result<()> {
        let pairs = self.files.input(&task.pairs)?;
        let (model, out) = self.open(&task.saved, &task.output.out)?;
        let io::Predicted { pairs, unseen, .. } = io::predict_file(&model, &pairs, &self.options, &out)?;
        self.report.say(format!("Predicted {pairs} pairs."));
        self.report.note("pairs", pairs);
        self.report.note("unseen", unseen);
        if unseen > 0 {
            self.report.warn(&[format!("{unseen} of them have an id that was never seen, and got only the means.")]);
        }
        Ok(())
    }

    fn recommend(&mut self, task: &Recommend) -> Result<()> {
        let (model, out) = self.open(&task.saved, &task.output.out)?;
        io::write_recommendations(&model, task.count as usize, &out)?;
        self.report.say(format!("Listed up to {} columns for each of {} rows.", task.count, model.shape().0));
        self.report.note("rows", model.shape().0);
        Ok(())
    }

    fn robust_pca(&mut self, task: &RobustPca) -> Result<()> {
        let table = self.files.input(&task.table)?;
        let save = self.files.optional_folder(task.save.as_ref(), Some(&task.output.out))?;
        let out = self.files.output(&task.output.out)?;
        let table = self.read(&table)?;
        let ((rows, cols), values) = (table.shape(), table.to_dense()?);
        let mut split = watched(&self.options, |options, monitor| robust_pca(rows, cols, &values, options, monitor))?;
        split.solution.ids = table.ids().cloned();
        let count = io::write_suspects(&split, &table, &out)?;
        let solution = &split.solution;
        self.report.solution(solution);
        self.report.found(solution);
        let (rank, outcome) = (solution.rank, solution.outcome.name());
        self.report.say(format!("{count} values lie far from a part of rank {rank}. Outcome: {outcome}."));
        self.report.note("suspects", count);
        save.map_or(Ok(()), |folder| uninterrupted(|| io::write_robust_pca(&folder, &split.try_into()?)))
    }

    fn sdp(&mut self, task: &Sdp) -> Result<()> {
        let program = self.files.input(&task.program)?;
        let out = self.files.optional_folder(task.out.as_ref(), None)?;
        let problem = io::read_sdpa_with(&program, &self.options)?;
        let solution = watched(&self.options, |options, monitor| problem.solve(options, monitor))?;
        self.report.solution(&solution);
        self.report.found(&solution);
        self.report.objective(&solution);
        self.report.say(format!("As SDPLIB lists it, the value is {:.8e}.", -solution.objective));
        out.map_or(Ok(()), |folder| uninterrupted(|| io::write_solution(&folder, &solution)))
    }

    fn show(&mut self, folder: &Path) -> Result<()> {
        let saved = io::read_result(folder)?;
        let (rows, cols) = saved.solution().estimate.geometry().shape();
        let kind = if matches!(saved, Saved::Completion(_)) { "completion" } else { "solution" };
        self.report.say(format!("A {kind} with {rows} rows and {cols} columns."));
        self.report.note("kind", kind);
        let Saved::Completion(model) = &saved else {
            self.report.solution(saved.solution());
            self.report.objective(saved.solution());
            return Ok(());
        };
        self.report.model(model);
        self.report.note("observations", model.observations());
        let flags = model.choices.iter().map(|(name, value)| format!(" --{}={value}", name.replace('_', "-")));
        if !model.choices.is_empty() {
            self.report.say(format!("To fit the same problem again:{}", flags.collect::<String>()));
        }
        Ok(())
    }

    fn list_options(&mut self, word: &str) -> Result<()> {
        for option in Options::TABLE {
            let flag = flag_name(option);
            if [&flag, option.name, &option.help.to_lowercase()].iter().any(|text| text.contains(word)) {
                let value = if is_switch(option) { "[=true|false]" } else { " VALUE" };
                self.report.say(format!("--{flag}{value}  (default: {})", option.default));
                self.report.say(format!("    {}", option.help));
                self.report.note(&flag, serde_json::json!({"default": option.default, "help": option.help}));
            }
        }
        if self.report.lines.is_empty() { Err(Error::Invalid(format!("no option mentions '{word}'"))) } else { Ok(()) }
    }
}
