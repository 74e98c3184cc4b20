function [request, options] = labelled(A, options)
    % LABELLED  The request for the entries of A, with any 'weights', 'row_ids' and 'col_ids' taken from OPTIONS.
    %   A may be the name of a file, which has its own.
    if ischar(A) || isstring(A)
        request.file = as_bytes('A', A);
        return
    end
    [weights, options] = take_option(options, 'weights', []);
    [row_ids, options] = take_option(options, 'row_ids', {});
    [col_ids, options] = take_option(options, 'col_ids', {});
    request = observed(as_numbers('A', A), weights);
    if ~isempty(row_ids) || ~isempty(col_ids)
        request.row_ids = as_bytes('row_ids', row_ids);
        request.col_ids = as_bytes('col_ids', col_ids);
    end
end
