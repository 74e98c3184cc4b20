function B = specopt_fill(model, A, varargin)
    % SPECOPT_FILL  Fill the gaps of a table from a completion.
    %   B = SPECOPT_FILL(MODEL, A) gives A with a prediction in each gap. MODEL is a folder,
    %   the INFO of specopt_complete, or INFO.bytes. A row of A is the model's own only if it
    %   holds the values that were fitted; any other is fitted to its entries.
    %
    %   A, 'row_ids', 'col_ids' and the option 'missing' are as in specopt_complete.
    %
    %   See also specopt_complete, specopt_predict.
    [request, options] = labelled(A, varargin);
    answer = call_library('fill', model_request(model, request), options);
    [B, unseen] = answer{:};
    if unseen > 0
        warning('specopt:unseen', '%d of the columns were never seen.', unseen);
    end
end
