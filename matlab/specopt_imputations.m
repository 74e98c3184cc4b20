function tables = specopt_imputations(model, count)
    % SPECOPT_IMPUTATIONS  Multiple imputations from a posterior.
    %   TABLES = SPECOPT_IMPUTATIONS(MODEL, COUNT) gives a cell array of copies of the table
    %   that was fitted, each with one draw and its noise in the gaps. MODEL is a folder, or
    %   the INFO or INFO.bytes of specopt_complete with 'draws'.
    %
    %   See also specopt_complete, specopt_interval.
    if ~isnumeric(count) || ~isscalar(count) || count < 0 || count ~= fix(count)
        error('specopt:invalid', 'count must be a whole number');
    end
    request = model_request(model, struct('count', int64(count)));
    tables = cell(1, count);
    for k = 1:count
        request.index = int64(k - 1);
        tables{k} = call_library('imputation', request, {});
    end
end
