//! The solvers, judged by code that shares nothing with them but faer's SVD.

mod cases;
mod forms;
mod judge;

mod certificates;
mod completion;
mod completion_beyond_ratings;
mod complex;
mod convex_functions;
mod crowded_tails;
mod domains;
mod driver;
mod faults;
mod few_calls;
mod hard_data;
mod invariants;
mod linalg;
mod losses;
mod low_memory;
mod low_rank_faults;
mod maps;
mod methods;
mod no_minimiser;
mod own_terms;
mod paths;
mod penalties;
mod rank_caps;
mod refinement;
mod replay;
mod robust_pca;
mod stopping;
mod symmetric_completion;
mod thin_matrices;
mod unused;
mod zero_weights;
