# The C ABI, one Julia function for each exported one. A test compares these tables with the header.

const Opaque = Ptr{Cvoid}
const Out = Ptr{Ptr{Cvoid}}
const Reals = Ptr{Float64}
const Integers = Ptr{Int64}

const CONSTANTS = (
    SPECOPT_OK = 0,
    SPECOPT_ERROR_INVALID = 1,
    SPECOPT_ERROR_IO = 2,
    SPECOPT_ERROR_FORMAT = 3,
    SPECOPT_ERROR_MEMORY = 4,
    SPECOPT_ERROR_CALLBACK = 5,
    SPECOPT_ERROR_NUMERICAL = 6,
    SPECOPT_ERROR_BUSY = 7,
    SPECOPT_ERROR_INTERNAL = 8,
    SPECOPT_CONVERGED = 100,
    SPECOPT_ITERATION_LIMIT = 101,
    SPECOPT_TIME_LIMIT = 102,
    SPECOPT_STOPPED = 103,
    SPECOPT_FAILED = 104,
    SPECOPT_STALLED = 105,
    SPECOPT_DIVERGED = 106,
    SPECOPT_UNCERTIFIED = 107,
    SPECOPT_SINGULAR_VALUES = 200,
    SPECOPT_GENERAL = 201,
    SPECOPT_SYMMETRIC = 202,
    SPECOPT_HERMITIAN = 203,
    SPECOPT_ROWS = 300,
    SPECOPT_COLS = 301,
    SPECOPT_UNSEEN = -1,
)

# Name => (return type, argument types...).
const FUNCTIONS = [
    :specopt_version => (Cstring,),
    :specopt_last_error => (Cstring,),
    :specopt_options_new => (Int32, Out),
    :specopt_options_free => (Int32, Opaque),
    :specopt_options_set => (Int32, Opaque, Cstring, Cstring),
    :specopt_options_set_number => (Int32, Opaque, Cstring, Float64),
    :specopt_options_set_progress => (Int32, Opaque, Opaque, Opaque),
    :specopt_options_set_log => (Int32, Opaque, Opaque, Opaque),
    :specopt_options_describe => (Int32, Int64, Ptr{Cstring}, Ptr{Cstring}, Ptr{Cstring}),
    :specopt_observations_new => (Int32, Int64, Int64, Int64, Integers, Integers, Reals, Reals, Int64, Opaque, Out),
    :specopt_observations_from_columns =>
        (Int32, Int64, Int64, Int64, Integers, Integers, Reals, Reals, Int64, Opaque, Out),
    :specopt_observations_from_dense => (Int32, Int64, Int64, Reals, Reals, Out),
    :specopt_observations_read => (Int32, Cstring, Opaque, Out),
    :specopt_observations_free => (Int32, Opaque),
    :specopt_observations_size => (Int32, Opaque, Integers, Integers, Integers),
    :specopt_observations_get => (Int32, Opaque, Int64, Integers, Integers, Reals, Int64),
    :specopt_observations_id => (Int32, Opaque, Int32, Int64, Int64, Ptr{Cstring}),
    :specopt_problem_new => (Int32, Int32, Int64, Int64, Out),
    :specopt_problem_free => (Int32, Opaque),
    :specopt_problem_set_blocks => (Int32, Opaque, Integers, Int64, Integers, Int64),
    :specopt_problem_set_f1 => (Int32, Opaque, Opaque, Opaque),
    :specopt_problem_set_observations => (Int32, Opaque, Opaque),
    :specopt_problem_set_entry_loss => (Int32, Opaque, Opaque, Opaque, Opaque),
    :specopt_problem_set_f1_operator => (Int32, Opaque, Opaque, Opaque, Opaque),
    :specopt_problem_set_penalty => (Int32, Opaque, Cstring, Float64, Float64),
    :specopt_problem_set_f2 => (Int32, Opaque, Opaque, Opaque),
    :specopt_problem_set_h => (Int32, Opaque, Opaque, Opaque, Opaque),
    :specopt_problem_set_tau => (Int32, Opaque, Float64, Float64),
    :specopt_problem_set_ridge => (Int32, Opaque, Float64),
    :specopt_problem_set_ball => (Int32, Opaque, Float64),
    :specopt_problem_set_semidefinite => (Int32, Opaque, Int32),
    :specopt_problem_set_projection => (Int32, Opaque, Opaque, Opaque),
    :specopt_problem_set_curvature => (Int32, Opaque, Float64, Float64, Float64, Float64),
    :specopt_problem_set_start => (Int32, Opaque, Reals, Int64),
    :specopt_problem_set_start_factors => (Int32, Opaque, Int64, Reals, Reals, Reals),
    :specopt_problem_set_start_result => (Int32, Opaque, Opaque),
    :specopt_problem_check => (Int32, Opaque, Opaque),
    :specopt_solve => (Int32, Opaque, Opaque, Out),
    :specopt_complete => (Int32, Opaque, Opaque, Out),
    :specopt_robust_pca => (Int32, Int64, Int64, Reals, Opaque, Out),
    :specopt_measurements_from_dense => (Int32, Int64, Int64, Reals, Out),
    :specopt_measurements_from_masks => (Int32, Int64, Int64, Int64, Reals, Out),
    :specopt_measurements_from_operator => (Int32, Int64, Int64, Opaque, Opaque, Opaque, Out),
    :specopt_measurements_free => (Int32, Opaque),
    :specopt_measurements_intensities => (Int32, Opaque, Reals, Int64, Reals, Int64),
    :specopt_phase_retrieval => (Int32, Opaque, Reals, Int64, Opaque, Out),
    :specopt_result_free => (Int32, Opaque),
    :specopt_result_outcome => (Int32, Opaque, Ptr{Int32}),
    :specopt_result_text => (Int32, Opaque, Cstring, Ptr{Cstring}),
    :specopt_result_name => (Int32, Opaque, Int64, Ptr{Cstring}),
    :specopt_result_size => (Int32, Opaque, Cstring, Integers, Integers, Integers),
    :specopt_result_get => (Int32, Opaque, Cstring, Reals, Int64),
    :specopt_result_predict => (Int32, Opaque, Int64, Integers, Integers, Int64, Reals),
    :specopt_result_predict_observations => (Int32, Opaque, Opaque, Reals, Int64),
    :specopt_result_write => (Int32, Opaque, Cstring),
    :specopt_observations_get_dense => (Int32, Opaque, Reals, Int64),
    :specopt_result_read => (Int32, Cstring, Out),
    :specopt_observations_set_ids => (Int32, Opaque, Ptr{Cstring}, Int64, Ptr{Cstring}, Int64),
    :specopt_result_id => (Int32, Opaque, Int32, Int64, Int64, Ptr{Cstring}),
    :specopt_result_count_observations => (Int32, Opaque, Integers),
    :specopt_result_predict_ids => (Int32, Opaque, Int64, Ptr{Cstring}, Ptr{Cstring}, Reals, Integers),
    :specopt_result_predict_file => (Int32, Opaque, Cstring, Opaque, Cstring, Integers, Integers),
    :specopt_result_best_columns => (Int32, Opaque, Int64, Int64, Int64, Integers, Reals, Integers),
    :specopt_result_write_best_columns => (Int32, Opaque, Int64, Cstring),
    :specopt_result_fold_in => (Int32, Opaque, Opaque, Opaque, Out),
    :specopt_result_predict_new_rows => (Int32, Opaque, Opaque, Opaque, Reals, Int64),
    :specopt_observations_text => (Int32, Opaque, Cstring, Ptr{Cstring}),
    :specopt_result_count_unseen => (Int32, Opaque, Opaque, Integers, Integers),
    :specopt_result_fill_table => (Int32, Opaque, Cstring, Opaque, Cstring),
    :specopt_paper_observations => (Int32, Cstring, UInt64, Out),
    :specopt_paper_problem => (Int32, Opaque, Float64, Float64, Float64, Float64, Out),
    :specopt_paper_start => (Int32, Opaque, UInt64, Reals, Int64),
]

for (name, value) in pairs(CONSTANTS)
    @eval const $name = $value
end

for (name, types) in FUNCTIONS
    arguments = [Symbol(:a, k) for k in 2:length(types)]
    @eval $name($(arguments...)) = ccall(address($(QuoteNode(name))), $(types[1]), ($(types[2:end]...),), $(arguments...))
end
