function [values, unseen] = specopt_predict(folder, row_ids, col_ids)
    % SPECOPT_PREDICT  Predict by id from a saved model.
    %   [VALUES, UNSEEN] = SPECOPT_PREDICT(FOLDER, ROW_IDS, COL_IDS) takes two cell arrays
    %   of text, and gives a column with one prediction for each pair. An id that was never
    %   seen gets the effects that are known; UNSEEN counts such pairs, with a warning.
    %
    %   See also specopt_load, specopt_best_columns.
    request = struct('folder', as_bytes('folder', folder), 'row_ids', as_bytes('row_ids', row_ids), ...
                     'col_ids', as_bytes('col_ids', col_ids));
    if nnz(request.row_ids == 0) ~= nnz(request.col_ids == 0)
        error('specopt:invalid', 'row_ids and col_ids differ in length');
    end
    answer = call_library('predict', request, {});
    [values, unseen] = answer{:};
    if unseen > 0
        warning('specopt:unseen', '%d of the %d pairs have an id that was never seen.', unseen, numel(values));
    end
end
