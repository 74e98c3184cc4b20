function [U, s, V, info] = specopt_load(folder, varargin)
    % SPECOPT_LOAD  Open a saved model, and fold in new rows.
    %   [U, S, V, INFO] = SPECOPT_LOAD(FOLDER) gives the outputs of specopt_complete for
    %   a model that was saved with 'save', FOLDER, or from another language.
    %
    %   SPECOPT_LOAD(FOLDER, 'new', A) adds the rows of A, each fitted to its own
    %   entries. A, 'weights', 'row_ids' and 'col_ids' are as in specopt_complete.
    %   FOLDER stays as it is; give 'save', FOLDER to keep the larger model.
    %
    %   See also specopt_complete, specopt_predict, specopt_best_columns.
    [A, options] = take_option(varargin, 'new', []);
    request = struct();
    if ~isempty(A)
        [request, options] = labelled(A, options);
    end
    request.folder = as_bytes('folder', folder);
    [U, s, V, info] = completion_outputs(call_library('load', request, options));
end
