function [U, s, V, info] = specopt_load(model, varargin)
    % SPECOPT_LOAD  Open a saved model, and fold in new rows.
    %   [U, S, V, INFO] = SPECOPT_LOAD(MODEL) gives the outputs of specopt_complete for
    %   a folder that was written with 'save', FOLDER, for the INFO of any solve or model,
    %   or for INFO.bytes. A folder or bytes may come from another language. They know
    %   variables only by their positions.
    %
    %   SPECOPT_LOAD(MODEL, 'new', A) adds the rows of A, each fitted to its own
    %   entries. A, 'weights', 'row_ids' and 'col_ids' are as in specopt_complete.
    %   MODEL stays as it is; give 'save', FOLDER to write the result, with new rows or without.
    %
    %   See also specopt_complete, specopt_predict, specopt_best_columns.
    [A, options] = take_option(varargin, 'new', []);
    request = struct();
    if ~isempty(A)
        [request, options] = labelled(A, options);
    end
    answer = call_library('load', model_request(model, request), options);
    if isfield(model, 'variables')
        answer = with_variables(answer);
    end
    if isfield(model, 'variable_keys')
        answer.variable_keys = model.variable_keys;
    end
    [U, s, V, info] = completion_outputs(answer);
end
