//! Which options a call uses, so that it can name those that were set in vain.

use crate::options::Options;
use crate::options::values::{AippType, Framework, LossName, Path, Solver, Variant};

/// What a call does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Task {
    Solve,
    Completion,
    RobustPca,
    PhaseRetrieval,
}

/// What a call is, as far as that decides which options it uses.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    pub task: Task,
    /// Whether its f1 is a built-in loss on observations.
    pub has_observations: bool,
    /// Whether its data may have been read from a file, with these same options.
    pub may_be_from_file: bool,
    /// Whether X has a spectrum, and so a rank.
    pub has_spectrum: bool,
    /// Whether it has constraints or further terms.
    pub has_terms: bool,
    /// Whether it has a constraint function.
    pub has_framework: bool,
}

impl Usage {
    /// A model whose data is an array, of which nothing says where it came from.
    pub fn of_model(task: Task) -> Self {
        Self {
            task,
            has_observations: false,
            may_be_from_file: true,
            has_spectrum: true,
            has_terms: false,
            has_framework: false,
        }
    }

    /// A warning for each option that differs from its default and has no effect on this call.
    pub fn warnings(self, options: &Options) -> Vec<String> {
        let warning = |name: &str| {
            let (is_used, users) = self.use_of(name, options)?;
            (!is_used).then(|| format!("The option {name} had no effect; it is for {users}."))
        };
        options.changed().into_iter().filter_map(warning).collect()
    }

    /// Whether this call uses an option, and which calls do. `None` if all do.
    fn use_of(self, name: &str, options: &Options) -> Option<(bool, &'static str)> {
        let Self { task, has_observations, may_be_from_file, has_spectrum, has_terms, has_framework } = self;
        let is_completion = task == Task::Completion;
        let is_robust_pca = task == Task::RobustPca;
        let is_phase_retrieval = task == Task::PhaseRetrieval;
        let runs = |framework| has_framework && options.framework == framework;
        Some(match name {
            "draws" => (is_completion, "completion"),
            "draw_memory" | "level" => (is_completion && options.draws > 0, "a posterior"),
            "solver" | "tol" | "tol_type" | "path" | "sweeps" | "low_memory" | "validation_share" | "certify_every"
                if is_completion && options.draws > 0 =>
            {
                (false, "a certified fit, and a posterior is none")
            }
            "loss" => (!is_robust_pca, "the other calls: robust PCA takes sparse_penalty"),
            "huber_threshold" => {
                let may_be_chosen = is_completion && options.loss.is_none() && options.weight.is_none();
                (options.loss == Some(LossName::Huber) || may_be_chosen, "the huber loss")
            }
            "low_memory" => {
                let is_squared = matches!(options.loss, None | Some(LossName::Squared));
                (has_observations && is_squared, "the squared loss on observations")
            }
            "sweeps" => {
                let is_dense = matches!(options.path, Path::Svd | Path::Gram) || !has_spectrum;
                (options.is_default_icg() && !is_dense, "the low-rank path")
            }
            "feas_tol" | "rho" => (has_terms || has_framework, "a problem with constraints or terms"),
            "framework" | "rho_growth" | "dual_step" | "damping" => {
                (has_framework, "a problem with a constraint function")
            }
            "lambda" | "theta" if has_framework => return None,
            "line_search" if runs(Framework::Aidal) || runs(Framework::Iaipal) => return None,
            "first_curvature" if runs(Framework::Iaipal) => return None,
            "iaipal_nu" => (runs(Framework::Iaipal), "iaipal"),
            "path" => (has_spectrum, "a matrix with a spectrum"),
            "penalty" | "weight" | "shape" => (task != Task::Solve, "the models: a problem is given its penalty"),
            "screen" => (is_completion || is_phase_retrieval, "completion and phase retrieval"),
            "center" | "clip" | "ordered" | "symmetric" | "semidefinite" => (is_completion, "completion"),
            "validation_share" => (is_completion && options.weight.is_none(), "completion that chooses its weight"),
            "scale" => (is_completion || is_robust_pca, "completion and robust PCA"),
            "max_rank" => (has_spectrum && !is_phase_retrieval, "a problem with a spectrum, completion and robust PCA"),
            "sparse_penalty" | "sparse_weight" => (is_robust_pca, "robust PCA"),
            "missing" => (is_completion || may_be_from_file, "completion and reading a file"),
            "smoothing" | "real_signal" | "centred" => (is_phase_retrieval, "phase retrieval"),
            "duplicates" => (has_observations || may_be_from_file, "making observations"),
            "layout" | "delimiter" | "decimal" | "header" | "skip_lines" | "columns" | "encoding" | "categories"
            | "sheet" => (may_be_from_file, "reading a file"),
            "round_fills" | "match_rows" => (is_completion, "filling a table"),
            _ => return use_by_method(name, options),
        })
    }
}

/// The same, for the options that depend on the method alone.
fn use_by_method(name: &str, options: &Options) -> Option<(bool, &'static str)> {
    let solver = options.first_order_solver();
    let is_paper_variant = options.is_icg() && options.variant != Variant::Default;
    let is_dynamic = options.is_icg() && options.variant == Variant::Dynamic;
    let is_aipp = solver == Solver::Aipp;
    let is_original = options.aipp_type == AippType::Original;
    Some(match name {
        "variant" => (options.is_icg(), "da-icg and ia-icg"),
        "lambda" => (!options.is_default_icg(), "the paper's variants and the baselines"),
        "theta" => (
            is_paper_variant || matches!(solver, Solver::Aipp | Solver::Apd | Solver::AdapFista),
            "the paper's variants, aipp, apd and adap-fista",
        ),
        "xi" => (
            is_dynamic || matches!(solver, Solver::NcFista | Solver::AdapFista),
            "the dynamic variant, nc-fista and adap-fista",
        ),
        "mu" | "relax_by_tau" | "adaptive_lambda" => (is_paper_variant, "the paper's variants"),
        "line_search" => (
            is_paper_variant || matches!(solver, Solver::Aipp | Solver::Ecg | Solver::Acg | Solver::AdapApg),
            "the paper's variants, ecg, aipp, acg, adap-apg, aidal and iaipal",
        ),
        "first_curvature" => (is_aipp || solver == Solver::Apd, "aipp, apd and iaipal"),
        "curvature_growth" => (is_aipp || solver == Solver::Apd, "aipp and apd"),
        "relaxed_stopping" => (is_paper_variant && solver == Solver::IaIcg, "the paper's ia-icg"),
        "monotone" => (is_paper_variant && solver == Solver::DaIcg, "the paper's da-icg"),
        "warm_start" => (is_dynamic, "the dynamic variant"),
        "aipp_type" => (is_aipp, "aipp"),
        "aipp_tau" => (is_aipp && !is_original, "the relaxed aipp"),
        "aipp_sigma" => (is_aipp && is_original, "the original aipp"),
        "ac_alpha" | "ac_gamma" => (solver == Solver::AcAcg, "ac-acg"),
        "apd_alpha" | "apd_optimistic" => (solver == Solver::Apd, "apd"),
        "barzilai_borwein" => (solver == Solver::Upfag, "upfag"),
        _ => return None,
    })
}
