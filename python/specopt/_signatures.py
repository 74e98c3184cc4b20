"""The parts of specopt.h that this package uses. A test compares them with the header."""

from ctypes import CFUNCTYPE, c_char_p, c_double, c_int32, c_int64, c_void_p

STRUCTURES = {"singular_values": 200, "general": 201, "symmetric": 202, "hermitian": 203, "complex": 204}
ROWS = 300
COLS = 301
UNSEEN = -1
# Python counts from zero.
BASE = 0

POINTER = c_void_p
TEXT = c_char_p

# Each returns a status, and takes the user data first.
PROGRESS_FN = CFUNCTYPE(c_int32, POINTER, c_int64, c_double, c_double, c_int64, c_double)
LOG_FN = CFUNCTYPE(c_int32, POINTER, TEXT)
SMOOTH_FN = CFUNCTYPE(c_int32, POINTER, POINTER, c_int64, POINTER, POINTER)
ENTRY_LOSS_FN = CFUNCTYPE(c_int32, POINTER, POINTER, POINTER, c_int64, POINTER, POINTER)
FACTORS_FN = CFUNCTYPE(c_int32, POINTER, c_int64, POINTER, POINTER, POINTER, POINTER)
PRODUCT_FN = CFUNCTYPE(c_int32, POINTER, c_int32, c_int64, POINTER, POINTER)
VALUE_FN = CFUNCTYPE(c_int32, POINTER, POINTER, c_int64, POINTER)
PROX_FN = CFUNCTYPE(c_int32, POINTER, POINTER, c_int64, c_double, POINTER)
MAP_FN = CFUNCTYPE(c_int32, POINTER, POINTER, c_int64, POINTER, c_int64)
PROJECT_FN = CFUNCTYPE(c_int32, POINTER, POINTER, c_int64, POINTER)
OPERATOR_FN = CFUNCTYPE(c_int32, POINTER, POINTER, c_int64, POINTER, c_int64)

# The arguments of each function, which is named without its "specopt_" and returns a status.
SIGNATURES: dict[str, list[type]] = {
    "options_new": [POINTER],
    "options_free": [POINTER],
    "options_set": [POINTER, TEXT, TEXT],
    "options_set_progress": [POINTER, PROGRESS_FN, POINTER],
    "options_set_log": [POINTER, LOG_FN, POINTER],
    "observations_new": [c_int64, c_int64, c_int64, POINTER, POINTER, POINTER, POINTER, c_int64, POINTER, POINTER],
    "observations_from_dense": [c_int64, c_int64, POINTER, POINTER, POINTER],
    "observations_read": [TEXT, POINTER, POINTER],
    "observations_complex": [POINTER, POINTER, POINTER],
    "observations_free": [POINTER],
    "observations_size": [POINTER, POINTER, POINTER, POINTER],
    "observations_id": [POINTER, c_int32, c_int64, c_int64, POINTER],
    "table_new": [c_int64, POINTER, POINTER],
    "table_add": [POINTER, TEXT, TEXT, POINTER, POINTER, c_int64],
    "table_free": [POINTER],
    "table_describe": [POINTER, POINTER, POINTER, POINTER],
    "table_column": [POINTER, c_int64, POINTER, c_int64, POINTER],
    "table_word": [POINTER, c_int64, c_int64, POINTER],
    "observations_from_table": [POINTER, POINTER, POINTER],
    "result_fill_gaps": [POINTER, POINTER, POINTER, POINTER],
    "result_impute_gaps": [POINTER, POINTER, c_int64, c_int64, POINTER, POINTER],
    "problem_new": [c_int32, c_int64, c_int64, POINTER],
    "problem_free": [POINTER],
    "problem_set_blocks": [POINTER, POINTER, c_int64, POINTER, c_int64],
    "problem_set_f1": [POINTER, SMOOTH_FN, POINTER],
    "problem_set_observations": [POINTER, POINTER],
    "problem_set_entry_loss": [POINTER, POINTER, ENTRY_LOSS_FN, POINTER],
    "problem_set_f1_operator": [POINTER, FACTORS_FN, PRODUCT_FN, POINTER],
    "map_identity": [POINTER],
    "map_diagonal": [POINTER],
    "map_entries": [c_int64, POINTER, POINTER, c_int64, POINTER],
    "map_product": [c_int64, c_int64, POINTER, c_int64, c_int64, POINTER, c_int32, POINTER],
    "map_matrix": [c_int64, c_int64, POINTER, c_int32, POINTER],
    "map_sparse": [c_int64, c_int64, c_int64, POINTER, POINTER, POINTER, c_int64, c_int32, POINTER],
    "map_callbacks": [c_int64, c_int32, MAP_FN, MAP_FN, POINTER, POINTER],
    "map_free": [POINTER],
    "map_size_of_x": [POINTER, c_int64, c_int64, POINTER, POINTER],
    "problem_set_misfit": [POINTER, POINTER, c_int64, c_int64, POINTER, c_int32, POINTER, ENTRY_LOSS_FN, POINTER],
    "problem_add_bounds": [POINTER, POINTER, c_int64, c_int64, POINTER, POINTER, c_int32],
    "problem_add_l1": [POINTER, POINTER, c_int64, c_int64, POINTER],
    "problem_add_term": [POINTER, POINTER, VALUE_FN, PROX_FN, POINTER],
    "problem_size_of_image": [POINTER, POINTER, POINTER, POINTER],
    "map_variable": [c_int64, POINTER],
    "map_compose": [POINTER, POINTER, POINTER],
    "map_sum": [c_double, POINTER, c_double, POINTER, POINTER],
    "map_shift": [POINTER, c_int64, c_int64, POINTER, c_int32, POINTER],
    "map_reshape": [POINTER, c_int64, c_int64, POINTER],
    "problem_image_is_complex": [POINTER, POINTER, POINTER],
    "problem_add_variable": [POINTER, POINTER, POINTER],
    "problem_set_weighted_nuclear": [POINTER, POINTER, c_int64],
    "problem_set_max_rank": [POINTER, c_int64],
    "problem_set_linear_of": [POINTER, c_int64, c_int64, c_int64, POINTER, c_int32],
    "problem_set_linear_sparse_of": [POINTER, c_int64, c_int64, POINTER, POINTER, POINTER, c_int64, c_int32],
    "problem_add_spectral": [POINTER, POINTER, POINTER],
    "problem_add_semidefinite": [POINTER, POINTER],
    "problem_add_group_norm": [POINTER, POINTER, c_int32, POINTER, c_int64],
    "problem_add_ball": [POINTER, POINTER, c_double],
    "problem_read_sdpa": [TEXT, POINTER],
    "problem_set_box": [POINTER, c_double, c_double],
    "problem_set_penalty": [POINTER, TEXT, c_double, c_double],
    "problem_set_f2": [POINTER, SMOOTH_FN, POINTER],
    "problem_set_h": [POINTER, VALUE_FN, PROX_FN, POINTER],
    "problem_set_tau": [POINTER, c_double, c_double],
    "problem_set_ridge": [POINTER, c_double],
    "problem_set_ball": [POINTER, c_double],
    "problem_set_semidefinite": [POINTER, c_int32],
    "problem_set_projection": [POINTER, PROJECT_FN, POINTER],
    "problem_set_curvature": [POINTER, c_double, c_double, c_double, c_double],
    "problem_set_start": [POINTER, POINTER, c_int64],
    "problem_set_start_result": [POINTER, POINTER],
    "problem_check": [POINTER, POINTER],
    "solve": [POINTER, POINTER, POINTER],
    "complete": [POINTER, POINTER, POINTER],
    "robust_pca": [c_int64, c_int64, POINTER, POINTER, POINTER],
    "robust_pca_complex": [c_int64, c_int64, POINTER, POINTER, POINTER],
    "measurements_from_dense": [c_int64, c_int64, POINTER, POINTER],
    "measurements_from_masks": [c_int64, c_int64, c_int64, POINTER, POINTER],
    "measurements_from_operator": [c_int64, c_int64, OPERATOR_FN, OPERATOR_FN, POINTER, POINTER],
    "measurements_free": [POINTER],
    "phase_retrieval": [POINTER, POINTER, c_int64, POINTER, POINTER],
    "result_free": [POINTER],
    "result_text": [POINTER, TEXT, POINTER],
    "result_name": [POINTER, c_int64, POINTER],
    "result_size": [POINTER, TEXT, POINTER, POINTER, POINTER],
    "result_get": [POINTER, TEXT, POINTER, c_int64],
    "result_predict": [POINTER, c_int64, POINTER, POINTER, c_int64, POINTER],
    "result_predict_complex": [POINTER, c_int64, POINTER, POINTER, c_int64, POINTER],
    "result_write": [POINTER, TEXT],
    "result_fill_table": [POINTER, TEXT, POINTER, TEXT],
    "result_fill": [POINTER, POINTER, POINTER, POINTER, c_int64, POINTER],
    "result_split": [POINTER, c_int32, c_int64, c_int64, POINTER, POINTER],
    "observations_get_dense": [POINTER, POINTER, c_int64],
    "complete_with_features": [POINTER, POINTER, POINTER, POINTER, POINTER],
    "result_interval": [POINTER, c_int64, POINTER, POINTER, c_int64, c_double, POINTER, POINTER],
    "result_imputation": [POINTER, c_int64, c_int64, POINTER, c_int64],
    "result_read": [TEXT, POINTER],
    "result_count_bytes": [POINTER, c_int32, POINTER],
    "result_to_bytes": [POINTER, c_int32, POINTER, c_int64],
    "result_from_bytes": [POINTER, c_int64, POINTER],
    "result_fold_in": [POINTER, POINTER, POINTER, POINTER],
    "result_predict_new_rows": [POINTER, POINTER, POINTER, POINTER, c_int64],
    "result_id": [POINTER, c_int32, c_int64, c_int64, POINTER],
    "result_best_columns": [POINTER, c_int64, c_int64, c_int64, POINTER, POINTER, POINTER],
    "result_recommend": [POINTER, c_int64, c_int64, c_int64, POINTER, POINTER, POINTER],
    "result_set_ids": [POINTER, POINTER, c_int64, POINTER, c_int64],
    "result_predict_file": [POINTER, TEXT, POINTER, TEXT, POINTER, POINTER],
    "problem_set_start_factors": [POINTER, c_int64, POINTER, POINTER, POINTER],
    "observations_set_ids": [POINTER, POINTER, c_int64, POINTER, c_int64],
}
