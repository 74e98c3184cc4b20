function B = specopt_predict_new_rows(model, A, varargin)
    % SPECOPT_PREDICT_NEW_ROWS  Predict every column for rows that a completion has not seen.
    %   B = SPECOPT_PREDICT_NEW_ROWS(MODEL, A) fits each row of A to its own entries, without
    %   making a larger model. A, 'weights', 'row_ids' and 'col_ids' are as in specopt_complete.
    %
    %   See also specopt_load, specopt_fill.
    [request, options] = labelled(A, varargin);
    B = call_library('predict_new_rows', model_request(model, request), options);
end
